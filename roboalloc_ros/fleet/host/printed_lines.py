"""What the algorithms print on this machine: kept for `roboalloc logs`, and warnings passed on."""

import dataclasses
import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from roboalloc_ros.fleet.health.journal import Journal
from roboalloc_ros.fleet.wire.directives import Watch
from roboalloc_ros.fleet.wire.journal import ERROR, INFO, LOG_LINE, WARN, WATCHING, JournalEntry
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.fleet.workers.worker import Worker

_LINES_KEPT = 200  # of each algorithm: a start-up and a traceback or two
_LONGEST_LINE = 500
_FOLLOWED_A_SECOND = 50  # lines of all algorithms; about 5 kB of a robot's Wi-Fi
_WARNINGS_A_SECOND, _WARNINGS_AT_ONCE = 1, 10  # of each algorithm, in /rosout
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# As ROS, ros2 launch, Python's logging and Python itself write them.
_LEVELS = {
    ERROR: re.compile(
        r"\b(ERROR|FATAL|CRITICAL)\b|^(\[\S+\] )?(Fatal Python|[\w.]*(Error|Exception):)"
    ),
    WARN: re.compile(r"\bWARN(ING)?\b|\w+Warning: "),
}


class _TokenBucket:
    """A token bucket. It counts what it has refused since it last allowed something."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst = rate, burst
        self._tokens, self._filled, self._refused = burst, -math.inf, 0

    def admit(self, line: JournalEntry) -> JournalEntry | None:
        self._tokens = min(self._tokens + (line.clock - self._filled) * self._rate, self._burst)
        self._filled = line.clock
        if self._tokens < 1:
            self._refused += 1
            return None
        self._tokens -= 1
        refused, self._refused = self._refused, 0
        more = f" [{refused} lines before this were left out]" if refused else ""
        return dataclasses.replace(line, text=line.text + more)


class PrintedLines:
    """Lines leave the machine only while someone follows them. `warn` gets those for /rosout."""

    def __init__(
        self, now: Callable[[], float], journal: Journal, warn: Callable[[JournalEntry], None]
    ) -> None:
        self._now = now
        self._journal = journal
        self._warn = warn
        self._kept = defaultdict[str, deque[JournalEntry]](lambda: deque(maxlen=_LINES_KEPT))
        self._warnings = defaultdict[str, _TokenBucket](
            lambda: _TokenBucket(_WARNINGS_A_SECOND, _WARNINGS_AT_ONCE)
        )
        self._sent = _TokenBucket(_FOLLOWED_A_SECOND, _LINES_KEPT)
        self._watches: dict[str, int] = {}

    def hear(self, worker: Worker, lines: list[str]) -> None:
        """A hosted service is in the fleet's domain, and writes to its /rosout itself."""
        algorithm = worker.recipe.algorithm
        robot = worker.job.robot if worker.job else worker.robot * algorithm.holds_state
        for text in (_COLOUR.sub("", each).rstrip() for each in lines):
            level = next((x for x, signs in _LEVELS.items() if signs.search(text)), INFO)
            self._add(algorithm.family, robot, text, level, algorithm.service is None)

    def note_failure(self, algorithm: str, robot: str, message: str) -> None:
        """The robot logs it too, and so it needs no place in /rosout."""
        self._add(algorithm, robot, f"a run failed: {message}", ERROR, False)

    def follow(self, watches: Iterable[Watch]) -> None:
        before, self._watches = (
            self._watches,
            {x.algorithm: x.number for x in watches if not x.topic},
        )
        for name, number in self._watches.items() - before.items():
            for line in self._kept.get(name, ()):
                self._journal.add(line)
            self._journal.note(WATCHING, str(number))

    def _add(self, name: str, robot: str, text: str, level: str, is_for_rosout: bool) -> None:
        line = JournalEntry(LOG_LINE, self._now(), name, clip(text[:_LONGEST_LINE]), level, robot)
        self._kept[name].append(line)
        if name in self._watches and (admitted := self._sent.admit(line)):
            self._journal.add(admitted)
        if level != INFO and is_for_rosout and (admitted := self._warnings[name].admit(line)):
            self._warn(admitted)
