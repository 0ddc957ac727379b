"""Two weeks of how each task fared and of what happened, in an SQLite file of bounded size."""

import itertools
import json
import logging
import math
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.store import set_aside
from roboalloc_ros.fleet.wire.journal import INFO, TaskSample
from roboalloc_ros.fleet.wire.timeline import TracePart

log = logging.getLogger(__name__)

FORMAT = 1
_DAY_SECONDS = 86_400.0
_KEPT_SECONDS = 14 * _DAY_SECONDS
_COARSE_SECONDS = 300.0  # what is over a day old is merged to this: 1 MB a task for two weeks
_TIDY_SECONDS = 3_600.0
_FULL_SHARE = 0.9  # of the bound; the rest is for one write, and for SQLite's own journal
_MOST_POINTS, _LEAST_POINTS = 6_000, 20  # of an answer, and of each of its tasks
_MOST_EVENTS = 2_000
_TABLES = """
create table if not exists samples (time real, robot text, task text, seconds real, demand real,
    rate real, failed integer, age real, staleness real, parts text);
create index if not exists samples_by_time on samples (time);
create table if not exists events (time real, machine text, kind text, level text, message text);
create index if not exists events_by_time on events (time);
create table if not exists journals (instance text primary key, received integer, time real);
"""
# The one max() makes SQLite take `parts` from the row that has it: those of the worst sample.
_MERGED = """
select sum(time * seconds) / sum(seconds), robot, task, sum(seconds),
    sum(demand * seconds) / sum(seconds), sum(rate * seconds) / sum(seconds), sum(failed),
    sum(age * seconds) / sum(seconds * (age is not null)),
    sum(staleness * seconds) / sum(seconds * (staleness is not null)),
    parts, max(coalesce(staleness, 0))
from samples where {} group by robot, task, cast(time / :step as integer) order by 1
"""


class Happening(NamedTuple):
    """Something that happened at a time of day. With no `machine`, the allocator saw it."""

    time: float
    machine: str
    kind: str
    level: str
    message: str


class HistoryFile:
    """Add under the loop's lock; `flush` and `read` outside it. A full disk costs only history.

    `received` has how many entries of each process's journal have been added.
    """

    def __init__(self, path: Path, megabytes: float, wall: Callable[[], float]) -> None:
        self.received: dict[str, int] = {}
        self.fault = ""
        self._path, self._bytes, self._wall = path, megabytes * 1e6, wall
        self._pending: deque[tuple[str, tuple[Any, ...]]] = deque()
        self._lock = threading.Lock()
        self._tidied = -math.inf
        self._database: sqlite3.Connection | None = None
        if megabytes:
            self._guarded(self._open)

    def add_sample(self, time: float, robot: str, task: str, sample: TaskSample) -> None:
        parts = json.dumps([[*each.key, each.seconds] for each in sample.parts])
        rates = sample.demand_rate, sample.served_rate, sample.failed
        row = (
            time,
            robot,
            task,
            sample.seconds,
            *rates,
            sample.age_seconds,
            sample.staleness_seconds,
        )
        self._pending.append(("samples", (*row, parts)))

    def add(self, happening: Happening) -> None:
        self._pending.append(("events", happening))

    def note(self, kind: str, message: str, level: str = INFO, machine: str = "") -> None:
        self.add(Happening(self._wall(), machine, kind, level, message))

    def note_received(self, instance: str, count: int) -> None:
        self.received[instance] = count
        self._pending.append(("journals", (instance, count, self._wall())))

    def flush(self) -> None:
        self._guarded(self._write)

    def read(self, robot: str, seconds: float, others: Collection[str]) -> dict[str, Any]:
        """As the JSON of `roboalloc history`. The events of the `others` are left out."""
        self.flush()
        with self._lock:
            if self._database is None:
                raise FleetError(
                    self.fault or "the allocator keeps no history; see history_megabytes"
                )
            until = self._wall()
            asked = {"since": until - min(seconds or _KEPT_SECONDS, _KEPT_SECONDS), "robot": robot}
            try:
                tasks, events = (
                    _tasks(self._database, asked),
                    _events(self._database, asked, others),
                )
            except sqlite3.Error as error:
                raise FleetError(f"{self._path} cannot be read: {error}") from None
            return {"since": asked["since"], "until": until, "tasks": tasks, "events": events}

    def close(self) -> None:
        self.flush()
        with self._lock:
            if self._database:
                self._database.close()
            self._database = None

    def _guarded(self, work: Callable[[], None]) -> None:
        with self._lock:
            try:
                work()
            except (OSError, sqlite3.Error) as error:
                fault = f"the history cannot be written to {self._path}: {error}"
                if not self.fault:
                    log.warning("%s", fault)
                self.fault = fault

    def _open(self) -> None:
        if str(self._path).startswith("~"):
            raise OSError("there is no home folder")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._database = _connected(self._path)
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            set_aside(self._path, error)
            self._database = _connected(self._path)
        self.received = dict(self._database.execute("select instance, received from journals"))

    def _write(self) -> None:
        rows = [self._pending.popleft() for _ in range(len(self._pending))]
        if not (rows and (database := self._database)):
            return
        with database:
            for table, row in rows:
                database.execute(f"replace into {table} values ({', '.join('?' * len(row))})", row)
            if abs(self._wall() - self._tidied) > _TIDY_SECONDS:
                self._tidied = self._wall()
                _thin_out(database, self._tidied)
            _keep_within(database, _FULL_SHARE * self._bytes)
        self.fault = ""


def _connected(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        if (found := database.execute("pragma user_version").fetchone()[0]) > FORMAT:
            raise sqlite3.DatabaseError(f"it has format {found}; this release reads {FORMAT}")
        database.executescript(
            f"pragma synchronous = normal; begin; {_TABLES} pragma user_version = {FORMAT}; commit;"
        )
    except sqlite3.Error:
        database.close()
        raise
    return database


def _thin_out(database: sqlite3.Connection, now: float) -> None:
    for table in ("samples", "events", "journals"):
        database.execute(f"delete from {table} where time < ?", (now - _KEPT_SECONDS,))
    old = {
        "before": (now - _DAY_SECONDS) // _COARSE_SECONDS * _COARSE_SECONDS,
        "step": _COARSE_SECONDS,
    }
    where = "time < :before and seconds < :step / 2"
    merged = [row[:-1] for row in database.execute(_MERGED.format(where), old)]
    database.execute(f"delete from samples where {where}", old)
    database.executemany("insert into samples values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", merged)


def _keep_within(database: sqlite3.Connection, size: float) -> None:
    """The oldest tenth of each table goes. SQLite uses the freed pages again."""

    def figure(name: str) -> int:
        return int(database.execute(f"pragma {name}").fetchone()[0])

    while (figure("page_count") - figure("freelist_count")) * figure("page_size") > size:
        oldest = "select rowid from {0} order by time limit (select count(*) / 10 + 1 from {0})"
        gone = (
            f"delete from {x} where rowid in ({oldest.format(x)})" for x in ("samples", "events")
        )
        if not sum(database.execute(each).rowcount for each in gone):
            return


def _tasks(database: sqlite3.Connection, asked: Mapping[str, Any]) -> dict[str, Any]:
    where = "time >= :since and :robot in ('', robot)"
    spans = f"select max(time) - min(time) from samples where {where} group by robot, task"
    seconds = [each for (each,) in database.execute(spans, asked)]
    step = max(seconds, default=0) / max(_MOST_POINTS // (len(seconds) or 1), _LEAST_POINTS) or 1.0
    found: dict[str, dict[str, list[dict[str, Any]]]] = {}
    names = ("seconds", "demand_rate", "served_rate", "failed", "age_seconds", "staleness_seconds")
    rows = database.execute(_MERGED.format(where), {**asked, "step": step})
    for time, robot, task, *figures, parts, _ in rows:
        point = {"time": time, **dict(zip(names, figures, strict=True))}
        point["parts"] = [vars(TracePart(*each)) for each in json.loads(parts)]
        found.setdefault(task, {}).setdefault(robot, []).append(point)
    return found


def _events(
    database: sqlite3.Connection, asked: Mapping[str, Any], others: Collection[str]
) -> list[dict[str, Any]]:
    rows = database.execute("select * from events where time >= :since order by time desc", asked)
    wanted = (each for each in itertools.starmap(Happening, rows) if each.machine not in others)
    return [each._asdict() for each in itertools.islice(wanted, _MOST_EVENTS)][::-1]
