"""A live fleet as terminal tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bandwidth, format_bytes, format_seconds
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.text import cell, table

Row = TypeVar("Row")

_STALE_SECONDS = 4.0
_UNLIMITED = 10**6
_FRAME_LINES = 6  # two tables, each with a gap, a header and a rule
_STATE_STYLES = {status.READY: "green", status.PROFILING: "yellow"}


def status_view(fleet: FleetStatus, age: float = 0.0, height: int | None = None) -> RenderableType:
    """What is wrong comes first. With `height`, each part says how many of its rows do not fit."""
    notes = [finding_line(each) for each in sorted(fleet.findings, key=lambda f: -f.level)]
    if age > _STALE_SECONDS:
        notes.insert(0, cell(f"The allocator is silent: this is {age:.0f} s old.", "bold red"))
    machines = sorted(
        fleet.machines, key=lambda m: (m.state == status.READY, m.tier == ROBOT, natural(m.name))
    )
    head = [cell(headline(fleet.map), "bold"), *_emulation(machines)]
    room = max((height or _UNLIMITED) - len(head) - _FRAME_LINES, 9)
    notes, more_notes = _fitted(notes, room // 4)
    room -= len(notes) + len(more_notes)
    algorithms, more_algorithms = _fitted(fleet.algorithms, max(room // 2, room - len(machines)))
    machines, more_machines = _fitted(machines, room - len(algorithms) - len(more_algorithms))
    lines = [*head, *notes, *more_notes]
    if height:
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
    first = _algorithms(algorithms, fleet.critical_path)
    return Group(*lines, "", first, *more_algorithms, "", _machines(machines), *more_machines)


def headline(plan: AssignmentMap) -> str:
    if not plan.assignments:
        return "No map yet"
    name = f"Map {plan.epoch}" if plan.epoch else "Dry run"
    return f"{name}: {plan.status} for {plan.objective} ({plan.reason})"


def finding_line(finding: Finding) -> Text:
    word, style = ("error", "red") if finding.level == status.ERROR else ("warning", "yellow")
    return cell(f"{word}: {finding.machine or 'allocator'}: {finding.message}", style)


def map_table(plan: AssignmentMap, before: AssignmentMap | None = None) -> Table:
    was = before.hosts if before else {}
    rows = []
    for entry in plan.assignments:
        old_host = was.get(entry.algorithm, entry.host)
        moved = f"moved from {old_host}" if old_host != entry.host else ""
        runtime = format_seconds(entry.runtime_seconds)
        rows.append((entry.algorithm, _host(entry.host, entry.pinned), runtime, moved))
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


def _algorithms(algorithms: Sequence[AlgorithmStatus], critical: Sequence[str]) -> Table:
    headers = ("algorithm", "host", "predicted", "measured", "")
    rows = [
        (
            each.name,
            _host(each.host or "-", each.pinned),
            _shown(each.predicted_seconds, format_seconds),
            _shown(each.measured_seconds, format_seconds),
            "critical path" if each.name in critical else "",
        )
        for each in algorithms
    ]
    return _compact(table(headers, rows, right=headers[2:4]))


def _machines(machines: Sequence[MachineStatus]) -> Table:
    headers = ["machine", "tier", "state", "map", "memory", "predicted", "measured", "ok/failed"]
    rows = [_machine_row(each) for each in machines]
    if any(each.dropped_frames for each in machines):
        headers.append("dropped")
        rows = [(*row, each.dropped_frames) for row, each in zip(rows, machines, strict=True)]
    return _compact(table(headers, rows, right=headers[3:]))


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
