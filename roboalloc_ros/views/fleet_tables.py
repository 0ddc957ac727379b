"""A live fleet as terminal tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.model.units import format_bandwidth, format_bytes, format_seconds
from roboalloc_ros.views import load_words
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.text import cell, table

Row = TypeVar("Row")

_STALE_SECONDS = 4.0
_ROOM_FOR_ROBOTS = 32
_EXPOSURES_ON_A_SCREEN = 1
_UNLIMITED = 10**6
_FRAME_LINES = 6  # two tables, each with a gap, a header and a rule
_STATE_STYLES = {status.READY: "green", status.PROFILING: "yellow"}


def status_view(
    fleet: FleetStatus,
    age: float = 0.0,
    height: int | None = None,
    load: FleetLoad = load_words.NO_LOAD,
) -> RenderableType:
    """What is wrong comes first. With `height`, each part says how many of its rows do not fit."""
    notes = [finding_line(each) for each in sorted(fleet.findings, key=lambda f: -f.level)]
    if age > _STALE_SECONDS:
        notes.insert(0, cell(f"The allocator is silent: this is {age:.0f} s old.", "bold red"))
    machines = sorted(
        fleet.machines, key=lambda m: (m.state == status.READY, m.tier == ROBOT, natural(m.name))
    )
    head = [cell(headline(fleet.map), "bold"), *_emulation(machines)]
    if load.bottleneck and not any(each.kind == "overloaded" for each in fleet.findings):
        head.append(cell(load.bottleneck))
    head += map(cell, load_words.exposure_lines(load)[: _EXPOSURES_ON_A_SCREEN if height else None])
    names_room = _ROOM_FOR_ROBOTS if height else _UNLIMITED
    placed = []
    for each in fleet.algorithms:
        placed += _algorithm_rows(fleet, each, names_room)
        placed += _standby_rows(load, each.name, names_room)
    room = max((height or _UNLIMITED) - len(head) - _FRAME_LINES, 9)
    notes, more_notes = _fitted(notes, room // 4)
    room -= len(notes) + len(more_notes)
    algorithms, more_algorithms = _fitted(placed, max(room // 2, room - len(machines)))
    machines, more_machines = _fitted(machines, room - len(algorithms) - len(more_algorithms))
    lines = [*head, *notes, *more_notes]
    if height:
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
    first = _algorithms(algorithms)
    first.columns[-1].no_wrap = bool(height)
    return Group(*lines, "", first, *more_algorithms, "", _machines(machines, load), *more_machines)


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
        robots = served.get(entry.host, [])
        left = {was[robot][name] for robot in robots if robot in was} - {entry.host}
        notes = [f"for {load_words.robot_list(robots, len(routes))}"] if len(served) > 1 else []
        notes += [f"moved from {', '.join(sorted(left))}"] if left else []
        runtime = format_seconds(entry.runtime_seconds)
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
            *(_shown(each.runtime_on(machine), format_seconds) for machine in machines),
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


def _algorithm_rows(
    fleet: FleetStatus, algorithm: AlgorithmStatus, room: int
) -> list[tuple[str, ...]]:
    """One for each host. Where there are several, the last column says whom each serves."""
    name, routes = algorithm.name, fleet.map.routes
    served = served_by(routes, name)
    critical = "critical path" if name in fleet.critical_path else ""
    runtimes = [
        _shown(s, format_seconds) for s in (algorithm.predicted_seconds, algorithm.measured_seconds)
    ]
    if len(served) < 2:
        return [(name, _host(algorithm.host or "-", algorithm.pinned), *runtimes, critical)]
    planned = {e.host: e.runtime_seconds for e in fleet.map.assignments if e.algorithm == name}
    rows = []
    for host, robots in served.items():
        figures = runtimes if host == algorithm.host else [format_seconds(planned[host]), "-"]
        serves = load_words.robot_list(robots, len(routes), room)
        rows.append((name, host, *figures, f"for {serves}"))
    return rows


def _standby_rows(load: FleetLoad, name: str, room: int) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for each in load.standbys:
        if each.algorithm == name:
            what = "standby" if each.is_loaded else "standby, loading,"
            robots = load_words.robot_list(each.robots, len(load.robots), room)
            rows.append((name, each.host, "-", "-", f"{what} for {robots}"))
    return rows


def _algorithms(rows: Sequence[Sequence[str]]) -> Table:
    headers = ("algorithm", "host", "predicted", "measured", "")
    return _compact(table(headers, rows, right=headers[2:4]))


def _machines(machines: Sequence[MachineStatus], load: FleetLoad) -> Table:
    headers = ["machine", "tier", "state", "map", "memory", "predicted", "measured", "ok/failed"]
    rows = [list(_machine_row(each)) for each in machines]
    robots, loads = {each.robot: each for each in load.robots}, load_words.live_loads(load)
    is_loaded = any(each.demand_rate for each in load.robots)
    if is_loaded:
        # To stay within 80 columns, the load takes the tier's place.
        headers = [headers[0], "load", *headers[2:], "a second"]
        for row, each in zip(rows, machines, strict=True):
            row[1] = _shown(loads.get(each.name), load_words.percent)
            row.append(load_words.served_text(robots.get(each.name)) or "-")
    elif any(each.dropped_frames for each in machines):
        headers.append("dropped")
        rows = [[*row, each.dropped_frames] for row, each in zip(rows, machines, strict=True)]
    return _compact(table(headers, rows, right=["load", *headers[3:]]))


def _compact(made: Table) -> Table:
    """Narrow enough for 80 columns; where it is not, only names give way."""
    made.collapse_padding = True
    for column in made.columns[1:]:
        column.no_wrap = True
    return made


def _machine_row(machine: MachineStatus) -> tuple[object, ...]:
    asked = machine.answered or machine.failed
    return (
        machine.name,
        machine.tier,
        cell(machine.state, _STATE_STYLES.get(machine.state, "red")),
        machine.epoch or "-",
        _shown(machine.memory_used_bytes, format_bytes),
        _shown(machine.predicted_seconds, format_seconds),
        _shown(machine.measured_seconds, format_seconds),
        f"{machine.answered}/{machine.failed}" if asked else "-",
    )


def _shown(figure: float | None, form: Callable[[float], str]) -> str:
    return form(figure) if figure else "-"


def _host(host: str, pinned: bool) -> str:
    return f"{host} (pinned)" if pinned else host
