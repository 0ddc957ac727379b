"""What the panel's tables and lines say. It needs no Qt."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Verdict
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.queueing.loads import FULL
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views import fleet_hosts, fleet_task_tables, fleet_tasks, load_words
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.markers.scene import ALARM, CAUTION

PREVIEWED = "#d5e8ff"
NO_PIN = "(no pin)"

TASKS = ("Task", "Robot", "Results a second", "Staleness", "Runs on", "Note")
_TIMES = ("Predicted staleness", "Response", "Predicted response", "p95", "Predicted p95")
_COUNTS = ("Priority", "Age", "OK / failed", "Dropped", "Expired")
EVERY_TASK = (*TASKS[:-1], *_TIMES, *_COUNTS, TASKS[-1])
OF_ONE_TASK = ("Predicted", "Measured", "OK / failed")
MACHINES = (
    "Machine",
    "Tier",
    "State",
    "Map",
    "Load",
    "Memory",
    *OF_ONE_TASK,
    "Emulated",
    "Findings",
)
ASSIGNMENT = (
    "Algorithm",
    "Task",
    "Host",
    "Predicted",
    "Measured",
    "Critical",
    "Slows",
    "Pin",
    "Preview",
)
LOAD = ("Resource", "Robots", "Asked", "Predicted", "Measured")
HISTORY = ("Map", "Time", "Objective", "Reason", "Moves")

MOST_TASK_ROWS = 6
"""They stand above the tabs, which need the room more. A tab has them all."""

_ROOM_FOR_ROBOTS = 32  # characters, which a column shows whole
_COLOURS = {status.ERROR: ALARM, status.WARNING: CAUTION}


@dataclass(frozen=True)
class TableRow:
    """A row of one of the panel's tables. Its first `key_cells` cells identify it."""

    cells: tuple[str, ...]
    colour: str = ""
    key_cells: int = 1

    @property
    def key(self) -> tuple[str, ...]:
        return self.cells[: self.key_cells]


def task_rows(tasks: Sequence[TaskStatus]) -> list[TableRow]:
    return [_task_row(line) for line in fleet_tasks.task_lines(tasks, MOST_TASK_ROWS)]


def every_task_rows(tasks: Sequence[TaskStatus]) -> list[TableRow]:
    lines = fleet_tasks.task_lines(tasks)
    return [_task_row(line, fleet_task_tables.detail_cells(*line.members)) for line in lines]


def machine_rows(
    fleet: FleetStatus, load: FleetLoad = load_words.NO_LOAD, tasks: Sequence[TaskStatus] = ()
) -> list[TableRow]:
    """Errors come first, so that they show in a long list. Warnings come and go, and move none."""
    found: dict[str, list[Finding]] = {}
    for finding in fleet.findings:
        found.setdefault(finding.machine, []).append(finding)
    machines = sorted(fleet.machines, key=lambda each: (each.tier == ROBOT, natural(each.name)))
    loads, several = load_words.live_loads(load), fleet_tasks.are_several(tasks)
    rows = [_machine_row(m, found.get(m.name, []), loads.get(m.name), several) for m in machines]
    return sorted(rows, key=lambda row: row.colour != ALARM)


def load_rows(load: FleetLoad) -> list[TableRow]:
    return [
        TableRow(
            (
                load_words.name_of(each),
                str(each.robots),
                *(
                    _figure(x, load_words.percent)
                    for x in (each.demand, each.predicted, each.measured)
                ),
            ),
            CAUTION if each.predicted >= FULL else "",
        )
        for each in load.resources
    ]


def machines_caption(fleet: FleetStatus | None) -> str:
    troubled = {each.machine for each in fleet.findings if each.machine} if fleet else ()
    return f"Machines ({len(troubled)} with findings)" if troubled else "Machines"


def assignment_rows(
    fleet: FleetStatus,
    order: Order,
    preview: AssignmentMap | None,
    tasks: Sequence[TaskStatus] = (),
    document: StatusDocument = fleet_tasks.NO_TASKS,
) -> list[TableRow]:
    """Among several tasks there is no one critical path, so each algorithm names its task."""
    several, blamed = fleet_tasks.are_several(tasks), fleet_tasks.blamed(tasks)
    owners, critical = (fleet_tasks.task_names(tasks), ()) if several else ({}, fleet.critical_path)
    pins = pins_after(fleet, order)
    routes, previewed = fleet.map.routes, preview.routes if preview else {}
    hosts, planned = fleet_hosts.hosts_in(fleet, document), fleet_hosts.planned_seconds(fleet)
    rows = []
    for each in fleet.algorithms:
        own = [host for host in hosts[each.name] if host.host]
        pin_now = each.host if each.pinned else ""
        pin_then = pins.get(each.name, "")
        move = "stays" if preview else ""
        held = [r for (name, _), robots in blamed.items() if name == each.name for r in robots]
        colour = CAUTION if held else ""
        if preview and served_by(previewed, each.name) != served_by(routes, each.name):
            there = load_words.spread_text(previewed, each.name, preview.hosts.get(each.name, ""))
            move, colour = f"moves to {there}", PREVIEWED
        cells = (
            each.name,
            owners.get(each.name, ""),
            fleet_hosts.names_text(own) or "-",
            "; ".join(_figure(planned.get((each.name, x.host), 0.0)) for x in own) or "-",
            "; ".join(map(fleet_hosts.runtime_text, own)) or "-",
            "yes" if each.name in critical else "",
            load_words.robot_list(held, 0, _ROOM_FOR_ROBOTS) if held else "",
            pin_now if pin_now == pin_then else f"{pin_then or NO_PIN}, not yet applied",
            move,
        )
        rows.append(TableRow(cells, colour))
    return rows


def history_rows(fleet: FleetStatus) -> list[TableRow]:
    return [
        TableRow(
            (
                str(change.epoch),
                time.strftime("%b %d %H:%M:%S", time.localtime(change.unix_seconds)),
                change.objective,
                change.reason,
                "; ".join(change.moves) or "nothing moved",
            )
        )
        for change in reversed(fleet.history)
    ]


def trouble(fleet: FleetStatus) -> tuple[str, str]:
    """The errors and the allocator's own findings, with a colour. They show above every tab."""
    found = [each for each in fleet.findings if each.level == status.ERROR or not each.machine]
    text = ". ".join(f"{each.machine or 'allocator'}: {each.message}" for each in found)
    return text, ALARM if any(each.level == status.ERROR for each in found) else CAUTION


def pins_after(fleet: FleetStatus, order: Order) -> Mapping[str, str]:
    kept = {each.name: each.host for each in fleet.algorithms if each.pinned}
    return ({} if order.clear_pins else kept) | {pin.algorithm: pin.host for pin in order.pins}


def outcome(order: Order, verdict: Verdict, before: AssignmentMap) -> str:
    if not verdict.success:
        return f"Not done: {verdict.message}"
    plan = verdict.map
    start = "Preview" if order.dry_run else f"Switched to map {plan.epoch}"
    figures = f"{figures_of(plan)} (map {before.epoch}: {figures_of(before)})"
    return f"{start}: {figures if before.epoch else figures_of(plan)}. {verdict.message}"


def figures_of(plan: AssignmentMap) -> str:
    slowest = max((each.response_seconds for each in plan.predictions), default=0.0)
    return f"slowest response {_figure(slowest)}, robot memory {format_bytes(plan.memory_bytes)}"


def _task_row(line: fleet_tasks.TaskLine, details: Sequence[str] = ()) -> TableRow:
    *summary, note = fleet_task_tables.summary_cells(line, _ROOM_FOR_ROBOTS)
    return TableRow((*summary, *details, note), _COLOURS.get(line.state.level, ""), key_cells=2)


def _machine_row(
    machine: MachineStatus, found: list[Finding], load: float | None, several_tasks: bool
) -> TableRow:
    """With several tasks, a robot's times and counts would mix them. Each task has its own."""
    of_one_task = (
        _figure(machine.predicted_seconds),
        _figure(machine.measured_seconds),
        f"{machine.answered} / {machine.failed}" if machine.answered or machine.failed else "-",
    )
    memory = _figure(machine.memory_used_bytes, format_bytes)
    limit = machine.memory_limit_bytes
    cells = (
        machine.name,
        machine.tier,
        machine.state,
        str(machine.epoch or "-"),
        "" if load is None else load_words.percent(load),
        f"{memory} of {format_bytes(limit)}" if limit else memory,
        *("" if several_tasks else text for text in of_one_task),
        machine.emulation,
        "; ".join(finding.message for finding in found),
    )
    if any(finding.level == status.ERROR for finding in found):
        return TableRow(cells, ALARM)
    return TableRow(cells, CAUTION if found or machine.state != status.READY else "")


def _figure(value: float, form: Callable[[float], str] = format_seconds) -> str:
    return form(value) if value else "-"
