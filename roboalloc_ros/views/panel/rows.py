"""What the panel's tables and lines say. It needs no Qt."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Verdict
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.queueing.loads import FULL
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views import load_words
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.markers.scene import ALARM, CAUTION

PREVIEWED = "#d5e8ff"
NO_PIN = "(no pin)"

UNDER_LOAD = ("Load", "Served a second", "Served on")
MACHINES = (
    "Machine",
    "Tier",
    "State",
    "Map",
    *UNDER_LOAD,
    "Memory",
    "Predicted",
    "Measured",
    "OK / failed",
    "Emulated",
    "Findings",
)
ASSIGNMENT = ("Algorithm", "Host", "Predicted", "Measured", "Critical", "Pin", "Preview")
LOAD = ("Resource", "Robots", "Asked", "Predicted", "Measured")
HISTORY = ("Map", "Time", "Objective", "Reason", "Moves")


@dataclass(frozen=True)
class TableRow:
    """A row of one of the panel's tables. The first cell identifies it."""

    cells: tuple[str, ...]
    colour: str = ""


def machine_rows(fleet: FleetStatus, load: FleetLoad = load_words.NO_LOAD) -> list[TableRow]:
    """Errors come first, so that they show in a long list. Warnings come and go, and move none."""
    found: dict[str, list[Finding]] = {}
    for finding in fleet.findings:
        found.setdefault(finding.machine, []).append(finding)
    machines = sorted(fleet.machines, key=lambda each: (each.tier == ROBOT, natural(each.name)))
    loads, robots = load_words.live_loads(load), {each.robot: each for each in load.robots}
    routes, rows = fleet.map.routes, []
    for each in machines:
        under_load = (
            load_words.percent(loads[each.name]) if each.name in loads else "",
            load_words.served_text(robots.get(each.name)),
            load_words.hosts_text(routes.get(each.name, {})),
        )
        rows.append(_machine_row(each, found.get(each.name, []), under_load))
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
    fleet: FleetStatus, order: Order, preview: AssignmentMap | None
) -> list[TableRow]:
    pins = pins_after(fleet, order)
    routes, previewed = fleet.map.routes, preview.routes if preview else {}
    rows = []
    for each in fleet.algorithms:
        pin_now = each.host if each.pinned else ""
        pin_then = pins.get(each.name, "")
        move = "stays" if preview else ""
        colour = ""
        if preview and served_by(previewed, each.name) != served_by(routes, each.name):
            hosts = load_words.spread_text(previewed, each.name, preview.hosts.get(each.name, ""))
            move, colour = f"moves to {hosts}", PREVIEWED
        cells = (
            each.name,
            load_words.spread_text(routes, each.name, each.host or "-"),
            _figure(each.predicted_seconds),
            _figure(each.measured_seconds),
            "yes" if each.name in fleet.critical_path else "",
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
    return f"slowest robot {_figure(slowest)}, robot memory {format_bytes(plan.memory_bytes)}"


def _machine_row(
    machine: MachineStatus, found: list[Finding], under_load: Sequence[str]
) -> TableRow:
    memory = _figure(machine.memory_used_bytes, format_bytes)
    limit = machine.memory_limit_bytes
    cells = (
        machine.name,
        machine.tier,
        machine.state,
        str(machine.epoch or "-"),
        *under_load,
        f"{memory} of {format_bytes(limit)}" if limit else memory,
        _figure(machine.predicted_seconds),
        _figure(machine.measured_seconds),
        f"{machine.answered} / {machine.failed}" if machine.answered or machine.failed else "-",
        machine.emulation,
        "; ".join(finding.message for finding in found),
    )
    if any(finding.level == status.ERROR for finding in found):
        return TableRow(cells, ALARM)
    return TableRow(cells, CAUTION if found or machine.state != status.READY else "")


def _figure(value: float, form: Callable[[float], str] = format_seconds) -> str:
    return form(value) if value else "-"
