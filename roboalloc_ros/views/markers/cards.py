"""A card for each machine: its health, its tasks, its load and memory, and its links."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import FleetStatus, MachineStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views import load_words
from roboalloc_ros.views.fleet_tasks import TaskLine, are_several, task_findings, task_lines
from roboalloc_ros.views.markers import scene as s
from roboalloc_ros.views.markers.scene import Box, Scene

GAP = 0.7
_WIDEST_TEXT = 24.0
_NAME_WIDTH = 12.0
_MOST_PEERS = 2
_MOST_TASKS = 4  # all cards of the grid are as tall as the tallest
_ABSENT = (status.LOST, status.MISSING)


def rough(figure: float, form: Callable[[float], str] = format_seconds) -> str:
    """Two digits: noise in a third would have the picture sent again and again."""
    return form(float(f"{figure:.2g}"))


@dataclass(frozen=True)
class Card:
    """The text and colours that show one machine."""

    lines: tuple[str, ...]
    face: str
    rim: str
    memory_share: float | None = None


class Cards:
    """Makes the card of each machine from the fleet's status."""

    def __init__(
        self, scene: Scene, fleet: FleetStatus, load: FleetLoad, tasks: Sequence[TaskStatus]
    ) -> None:
        self._scene = scene
        self._loads = load_words.live_loads(load)
        self._several_tasks = are_several(tasks)
        self._tasks: dict[str, list[TaskLine]] = {}
        for line in task_lines(tasks):
            self._tasks.setdefault(line.members[0].robot, []).append(line)
        self._servers = {
            r.name for r in fleet.machines if r.tier != ROBOT and r.state not in _ABSENT
        }
        self._hosts = {each.host for each in fleet.algorithms}
        findings = (*fleet.findings, *reversed(task_findings(tasks)))
        self.worst = {f.machine: f for f in sorted(findings, key=lambda f: f.level)}
        self._delays: dict[str, dict[str, float]] = {}
        for link in fleet.links:
            for near, far in ((link.machine, link.peer), (link.peer, link.machine)):
                delay = link.latency_seconds if link.up else math.inf
                self._delays.setdefault(near, {})[far] = delay

    def of(self, row: MachineStatus, in_grid: bool = False) -> Card:
        rim, face = s.colours_of(row.tier)
        name = self._scene.fit(row.name, _NAME_WIDTH)
        obvious = row.tier in (row.name, "") or (in_grid and row.tier == ROBOT)
        title = name if obvious else f"{name} ({row.tier})"
        if row.state in _ABSENT:
            return Card(self._fitted([title, row.state.upper()]), s.ALARM, s.HOT)
        finding = self.worst.get(row.name)
        note = finding.kind.replace("_", " ") if finding else ""
        note = note if row.state == status.READY else row.state
        if note:
            face = s.ALARM if finding and finding.level == status.ERROR else s.CAUTION
        lines = [
            f"{title}: {note}" if note else title,
            *(self._tasks_of(row.name) if in_grid else ()),
            ", ".join(filter(None, (self._load_of(row.name), _memory(row)))),
            self._delays_of(row.name) if in_grid else "",
            f"emulated: {row.emulation}" if row.emulation else "",
        ]
        gauged = row.tier == ROBOT and row.memory_limit_bytes > 0
        share = _rough_share(row) if gauged else None
        return Card(self._fitted(lines), face, rim, share)

    def _load_of(self, name: str) -> str:
        """In steps of 5%."""
        load = round(20 * self._loads.get(name, 0.0)) / 20
        return f"load {load:.0%}" if load else ""

    def _tasks_of(self, robot: str) -> list[str]:
        """Those in trouble come first, and so are never among those left out."""
        lines = [self._task_text(line) for line in self._tasks.get(robot, ())]
        if len(lines) > _MOST_TASKS:
            lines[_MOST_TASKS - 1 :] = [f"and {len(lines) - _MOST_TASKS + 1} more tasks"]
        return lines

    def _task_text(self, line: TaskLine) -> str:
        """Where it is too long, the hosts give way and the figures stay."""
        mark = "! " if line.state.level else ""
        name = f"{self._scene.fit(line.task, _NAME_WIDTH / 2)}: " if self._several_tasks else ""
        rate, hosts = line.rate(), line.hosts()
        age = f"{line.staleness()} stale" if line.staleness() else line.age()
        text = mark + name + ", ".join(filter(None, (f"{rate} /s" if rate else "idle", age)))
        room = _WIDEST_TEXT - s.width_of(f"{text}, on ")
        return f"{text}, on {self._scene.fit(hosts, room)}" if hosts else text

    def _fitted(self, lines: Sequence[str]) -> tuple[str, ...]:
        return tuple(self._scene.fit(line, _WIDEST_TEXT) for line in lines if line)

    def _delays_of(self, name: str) -> str:
        """Links that are down come first, then those to servers that host something.

        Several tasks fill a card, so then it names only links that are down.
        """
        delays = {p: d for p, d in self._delays.get(name, {}).items() if p in self._servers}
        if self._several_tasks:
            delays = {peer: delay for peer, delay in delays.items() if delay == math.inf}
        peers = sorted(delays, key=lambda p: (delays[p] < math.inf, p not in self._hosts, p))
        return ", ".join(
            f"{self._scene.fit(peer, 5.5)} {_delay(delays[peer])}" for peer in peers[:_MOST_PEERS]
        )


def size_of(cards: Sequence[Card]) -> tuple[float, float]:
    """The width and height that hold any of these."""
    width = max(s.width_of(line) for card in cards for line in card.lines)
    height = max(len(card.lines) + 0.7 * (card.memory_share is not None) for card in cards)
    return max(width + 1.0, 9.0), height + 0.8


def paint(scene: Scene, card: Card, box: Box) -> None:
    scene.plate("machines", box, card.face, card.rim, 0.25 if card.rim == s.HOT else 0.1)
    x, y = box.centre
    scene.write("machines", card.lines, (x, y if card.memory_share is None else y - 0.35))
    if card.memory_share is not None:
        gauge = Box(box.left + 0.5, box.bottom - 0.85, box.width - 1.0, 0.5)
        level = Box(gauge.left, gauge.top, gauge.width * min(card.memory_share, 1), gauge.height)
        scene.fill("memory", s.GAUGES, s.RULE, gauge)
        scene.fill("memory", s.LEVELS, s.HOT if card.memory_share > 1 else card.rim, level)


def paint_grid(scene: Scene, cards: Sequence[Card], left: float, top: float, room: float) -> None:
    """Rows about as wide as `room`, or wider where the grid would else be very tall."""
    width, height = size_of(cards)
    step_x, step_y = width + GAP, height + GAP
    squat = math.ceil(math.sqrt(3 * len(cards) * step_y / step_x))
    columns = min(max(int((room + GAP) / step_x), squat), len(cards))
    left += (room + GAP - columns * step_x) / 2
    for index, card in enumerate(cards):
        row, column = divmod(index, columns)
        paint(scene, card, Box(left + column * step_x, top + row * step_y, width, height))


def _delay(seconds: float) -> str:
    return rough(seconds) if seconds < math.inf else "DOWN"


def _memory(row: MachineStatus) -> str:
    if not (row.memory_used_bytes or row.memory_limit_bytes):
        return ""
    limit = f" of {format_bytes(row.memory_limit_bytes)}" if row.memory_limit_bytes else ""
    return rough(row.memory_used_bytes, format_bytes) + limit


def _rough_share(row: MachineStatus) -> float:
    """Rounded up, so that a robot just over its limit shows as over."""
    return math.ceil(50 * row.memory_used_bytes / row.memory_limit_bytes) / 50
