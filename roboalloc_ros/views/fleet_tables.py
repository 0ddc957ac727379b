"""A live fleet as terminal tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import GUESSED, INFINITE
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.model.units import format_bandwidth, format_bytes, format_seconds
from roboalloc_ros.views import fleet_hosts, fleet_task_tables, fleet_tasks, load_words
from roboalloc_ros.views.fleet_hosts import NOT_MEASURED
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.text import cell, table

Row = TypeVar("Row")

_STALE_SECONDS = 4.0
_ROOM_FOR_ROBOTS = 32
_EXPOSURES_ON_A_SCREEN = 1
_UNLIMITED = 10**6
_FRAME_LINES = 3  # of a table: a gap, a header and a rule
_LEAST_ROWS = 2  # one row, and the line that counts the others
_STATE_STYLES = {status.READY: "green", status.PROFILING: "yellow"}


def status_view(
    fleet: FleetStatus,
    age: float = 0.0,
    height: int | None = None,
    load: FleetLoad = load_words.NO_LOAD,
    document: StatusDocument = fleet_tasks.NO_TASKS,
    every_robot: bool = False,
) -> RenderableType:
    """The tasks come first, and then what is wrong.

    With `height`, each part says how many of its rows do not fit.
    """
    tasks, screen = fleet_tasks.tasks_in(fleet, load, document), _Terminal(height)
    if age > _STALE_SECONDS:
        screen.add_lines([cell(f"The allocator is silent: this is {age:.0f} s old.", "bold red")])
    screen.add_lines([cell(headline(fleet.map) + revision_words(document), "bold")])
    if tasks:
        _add_tasks(screen, tasks, every_robot)
    machines = sorted(
        fleet.machines, key=lambda m: (m.state == status.READY, m.tier == ROBOT, natural(m.name))
    )
    findings = sorted(fleet.findings, key=lambda each: -each.level)
    screen.add_lines([finding_line(each) for each in findings], screen.room // 3)
    screen.add_lines([cell(each, "yellow") for each in fleet_hosts.guess_lines(document)])
    screen.add_lines(list(map(cell, fleet_hosts.accelerator_lines(document))), screen.room // 4)
    screen.add_lines([*_emulation(machines), *_load_notes(fleet, load, screen.is_limited)])
    several = fleet_tasks.are_several(tasks)
    path = () if several else fleet.critical_path
    placed = _placement_rows(fleet, load, document, path, screen.names_room)
    owners = fleet_tasks.task_names(tasks) if several else {}
    spare = screen.room - 2 * _FRAME_LINES
    share = max(spare // 2, spare - len(machines))
    screen.add_table(lambda rows: _algorithms(rows, owners), placed, share)
    screen.add_table(lambda rows: _machines(rows, load, several), machines, screen.room)
    return Group(*screen.parts)


def revision_words(document: StatusDocument) -> str:
    """To follow a headline. A fleet that was never reloaded has none."""
    return f"; revision {document.revision}" if document.revision else ""


class _Terminal:
    """Takes parts from the top down, each cut to its share of the lines that are left."""

    def __init__(self, height: int | None) -> None:
        self.parts: list[RenderableType] = []
        self.is_limited = height is not None
        self.room = height or _UNLIMITED
        self.names_room = _ROOM_FOR_ROBOTS if height else _UNLIMITED

    def add_lines(self, lines: Sequence[Text], most: int = _UNLIMITED) -> None:
        shown, more = _fitted(lines, max(most, _LEAST_ROWS))
        for line in (*shown, *more)[: self.room]:
            if self.is_limited:
                line.no_wrap, line.overflow = True, "ellipsis"
            self.parts.append(line)
            self.room -= 1

    def add_table(self, make: Callable[[list[Row]], Table], rows: Sequence[Row], most: int) -> None:
        """It is left out if the screen is full."""
        most = min(max(most, _LEAST_ROWS), self.room - _FRAME_LINES)
        if most < _LEAST_ROWS:
            return
        shown, more = _fitted(rows, most)
        self.parts += ["", made := make(shown), *more]
        self.room -= _FRAME_LINES + len(shown) + len(more)
        if self.is_limited:
            _keep_rows_single(made)


def _keep_rows_single(made: Table) -> None:
    """Columns that may wrap are the ones that give way, so it is their cells that are cut."""
    for column in made.columns:
        for text in column.cells:
            if isinstance(text, Text):
                text.no_wrap, text.overflow = True, "ellipsis"


def _add_tasks(screen: _Terminal, tasks: Sequence[TaskStatus], every_robot: bool) -> None:
    most = screen.room if every_robot else min(fleet_task_tables.MOST_LINES, screen.room // 3)
    lines = fleet_tasks.task_lines(tasks, None if every_robot else most)
    names_room = _ROOM_FOR_ROBOTS // 2 if screen.is_limited else _ROOM_FOR_ROBOTS
    screen.add_table(
        lambda shown: fleet_task_tables.summary_table(shown, names_room),
        lines,
        max(most, screen.room // 2),
    )
    if every_robot:
        screen.add_table(fleet_task_tables.times_table, lines, screen.room)
        screen.add_table(fleet_task_tables.counts_table, lines, screen.room)
    if not screen.is_limited:
        folded = len(lines) < len(tasks)
        hint = "Robots that fare alike share a row; --all gives each its own."
        screen.add_lines([*[cell(hint, "dim")] * folded, cell("")])


def _load_notes(fleet: FleetStatus, load: FleetLoad, is_limited: bool) -> list[Text]:
    is_told = any(each.kind == "overloaded" for each in fleet.findings)
    fullest = [load.bottleneck] if load.bottleneck and not is_told else []
    exposures = load_words.exposure_lines(load)[: _EXPOSURES_ON_A_SCREEN if is_limited else None]
    return [cell(each) for each in (*fullest, *exposures)]


def headline(plan: AssignmentMap) -> str:
    if not plan.assignments:
        return "No map yet"
    name = f"Map {plan.epoch}" if plan.epoch else "Dry run"
    return f"{name}: {plan.status} for {plan.objective} ({plan.reason})"


def finding_line(finding: Finding) -> Text:
    word, style = ("error", "red") if finding.level == status.ERROR else ("warning", "yellow")
    return cell(f"{word}: {finding.machine or 'allocator'}: {finding.message}", style)


def map_table(plan: AssignmentMap, before: AssignmentMap | None = None) -> Table:
    routes, was = plan.routes, before.routes if before else {}
    rows = []
    for entry in plan.assignments:
        name, served = entry.algorithm, served_by(routes, entry.algorithm)
        named = {robot for x in plan.assignments if x.algorithm == name for robot in x.robots}
        robots = list(entry.robots) or [r for r in served.get(entry.host, []) if r not in named]
        left = {was[robot][name] for robot in robots if robot in was} - {entry.host}
        notes = [f"for {load_words.robot_list(robots, len(routes))}"] if named else []
        notes += [f"moved from {', '.join(sorted(left))}"] if left else []
        runtime = format_seconds(entry.runtime_seconds) if entry.runtime_seconds else NOT_MEASURED
        rows.append((name, _host(entry.host, entry.pinned), runtime, "; ".join(notes)))
    return table(
        ("algorithm", "host", "runtime", ""), rows, title=headline(plan), right=["runtime"]
    )


def measurement_tables(problem: Problem) -> list[Table]:
    """The profiles and links of a small fleet."""
    machines = list(problem.machines.values())
    headers = ("algorithm", *problem.machines, "output", "memory", "resident")
    rows = [
        (
            name,
            *(_known_runtime(problem, name, machine) for machine in machines),
            *map(format_bytes, (each.output, each.memory, each.resident)),
        )
        for name, each in problem.algorithms.items()
    ]
    links = [
        (
            f"{link.source} to {link.target}",
            format_seconds(link.latency),
            format_bandwidth(link.bandwidth),
        )
        for link in problem.links
        if link.source > link.target
    ]
    ways = ("link", "latency", "bandwidth")
    return [
        table(headers, rows, title="Measured profiles (emulated speeds)", right=headers[1:]),
        table(ways, links, title="Measured links (emulated)", right=ways[1:]),
    ]


def _known_runtime(problem: Problem, name: str, machine: Machine) -> str:
    if problem.provenance.of_runtime(name, machine) in (GUESSED, INFINITE):
        return "-"
    return _shown(problem.algorithms[name].runtime_on(machine), format_seconds)


def _fitted(rows: Sequence[Row], room: int) -> tuple[list[Row], list[Text]]:
    if len(rows) <= room:
        return list(rows), []
    return list(rows[: room - 1]), [cell(f"... and {len(rows) - room + 1} more", "dim")]


def _emulation(machines: Sequence[MachineStatus]) -> list[Text]:
    alike: dict[str, list[str]] = {}
    for each in machines:
        alike.setdefault(each.emulation, []).append(each.name)
    told = [f"{', '.join(names)}: {how}" for how, names in alike.items() if how]
    return [cell(f"Emulated: {'; '.join(told)}")] if told else []


def _placement_rows(
    fleet: FleetStatus, load: FleetLoad, document: StatusDocument, path: Sequence[str], room: int
) -> list[tuple[str, ...]]:
    """One for each host. Where there are several, the last column says whom each serves."""
    hosts, planned = fleet_hosts.hosts_in(fleet, document), fleet_hosts.planned_seconds(fleet)
    rows: list[tuple[str, ...]] = []
    for algorithm in fleet.algorithms:
        name, own = algorithm.name, hosts[algorithm.name]
        for each in own:
            role = "critical path" if name in path else ""
            if own[1:]:
                role = fleet_hosts.served_text(each, len(fleet.map.predictions), room)
            host = _host_in(fleet.map, name, each.host)
            counted_on = _shown(planned.get((name, each.host)), format_seconds)
            now = fleet_hosts.runtime_text(each) if each.host else "-"
            rows.append((name, host, counted_on, now, role))
        rows += _standby_rows(load, name, room)
    return rows


def _standby_rows(load: FleetLoad, name: str, room: int) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for each in load.standbys:
        if each.algorithm == name:
            what = "standby" if each.is_loaded else "standby, loading,"
            robots = load_words.robot_list(each.robots, len(load.robots), room)
            rows.append((name, each.host, "-", "-", f"{what} for {robots}"))
    return rows


def _algorithms(rows: Sequence[Sequence[str]], owners: Mapping[str, str]) -> Table:
    """`owners` gives the task of each, if there are several."""
    headers = ["algorithm", "host", "predicted", "measured", ""]
    if owners:
        headers.insert(1, "task")
        rows = [(name, owners.get(name, "-"), *rest) for name, *rest in rows]
    made = _compact(table(headers, rows, right=("predicted", "measured")))
    made.columns[-1].no_wrap = False
    return made


def _machines(machines: Sequence[MachineStatus], load: FleetLoad, several_tasks: bool) -> Table:
    """With several tasks, a robot's times and counts would mix them. Each task has its own."""
    loads = load_words.live_loads(load)
    rows = [_machine_row(each, loads.get(each.name)) for each in machines]
    headers = ["machine", "tier", "state", "map", "memory"]
    is_loaded = any(each.demand_rate for each in load.robots)
    if not several_tasks:
        headers += ["predicted", "measured", "ok/failed"]
    if is_loaded:
        headers.insert(2, "load")
    elif not several_tasks and any(each.dropped_frames for each in machines):
        headers.append("dropped")
    cells = ([row[header] for header in headers] for row in rows)
    return _compact(table(headers, cells, right=set(headers) - {"machine", "tier", "state"}))


def _compact(made: Table) -> Table:
    """Narrow enough for 80 columns; where it is not, only names give way."""
    made.collapse_padding = True
    for column in made.columns[1:]:
        column.no_wrap = True
    return made


def _machine_row(machine: MachineStatus, load: float | None) -> dict[str, object]:
    asked = machine.answered or machine.failed
    return {
        "machine": machine.name,
        "tier": machine.tier,
        "load": _shown(load, load_words.percent),
        "state": cell(machine.state, _STATE_STYLES.get(machine.state, "red")),
        "map": machine.epoch or "-",
        "memory": _shown(machine.memory_used_bytes, format_bytes),
        "predicted": _shown(machine.predicted_seconds, format_seconds),
        "measured": _shown(machine.measured_seconds, format_seconds),
        "ok/failed": f"{machine.answered}/{machine.failed}" if asked else "-",
        "dropped": machine.dropped_frames,
    }


def _shown(figure: float | None, form: Callable[[float], str]) -> str:
    return form(figure) if figure else "-"


def _host_in(plan: AssignmentMap, name: str, host: str) -> str:
    """Where only some of its robots are pinned to it, they are named."""
    entries = [each for each in plan.assignments if (each.algorithm, each.host) == (name, host)]
    pinned = [each for each in entries if each.pinned]
    if pinned and pinned != entries:
        return f"{host} (pinned for {some_names(pinned[0].robots)})"
    return _host(host or "-", bool(pinned))


def _host(host: str, pinned: bool) -> str:
    return f"{host} (pinned)" if pinned else host
