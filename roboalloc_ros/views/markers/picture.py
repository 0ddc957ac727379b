"""The whole picture: a lane for each host, from the cloud down, and below them the robots."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import FleetStatus, MachineStatus
from roboalloc_ros.model.names import visible
from roboalloc_ros.model.parts import REQUESTER, ROBOT
from roboalloc_ros.model.queueing.loads import FULL
from roboalloc_ros.views import fleet_tasks
from roboalloc_ros.views.fleet_hosts import guess_lines
from roboalloc_ros.views.fleet_tables import headline
from roboalloc_ros.views.layout import machines_by_tier
from roboalloc_ros.views.load_words import NO_LOAD, name_of
from roboalloc_ros.views.markers import cards, flow
from roboalloc_ros.views.markers import scene as s
from roboalloc_ros.views.markers.cards import Card, Cards, rough
from roboalloc_ros.views.markers.copies import with_copies
from roboalloc_ros.views.markers.links import paint_links
from roboalloc_ros.views.markers.scene import Box, Scene

Caption = tuple[str, str, float]
"""Text, colour and size."""

MOST_CARDS = 100
_SERVER_LANES = 5
_LEAST_LANE = 4.4
_LEAST_WIDTH = 60.0
_LANE_COLOUR = "#f0f2f6"
_MOST_TASK_LINES = 6  # each makes the rest of the picture smaller
_ROOM_FOR_ROBOTS = 24  # characters: three or four names


def draw(
    fleet: FleetStatus,
    spell: Callable[[str], str] = visible,
    lanes_only: bool = False,
    load: FleetLoad = NO_LOAD,
    document: StatusDocument = fleet_tasks.NO_TASKS,
) -> Scene:
    """`lanes_only` is for the panel, which has the headline and the machines elsewhere."""
    tasks = fleet_tasks.tasks_in(fleet, load, document)
    scene, fleet = Scene(spell), with_copies(fleet, document)
    deck, rows = Cards(scene, fleet, load, tasks), _from_the_top(fleet)
    lanes = _lane_cards(fleet, rows, deck)
    _paint_lanes(scene, fleet, lanes, flow.Flow(scene, fleet, tasks))
    remarks, key = _remarks(fleet, fleet_tasks.are_several(tasks)), _key(tasks)
    if lanes_only:
        _paint_captions(scene, [("  ".join(remarks), s.INK, 1.1)], key)
    else:
        rest = [row for row in rows if row.tier == ROBOT or row.name not in lanes]
        remarks += _paint_rest(scene, rest, deck)
        heading = [
            (headline(fleet.map), s.INK, 1.5),
            *_task_captions(tasks),
            *((each, s.HOT, 1.1) for each in guess_lines(document)),
            *_notes(fleet, load, remarks),
        ]
        _paint_captions(scene, heading, f"{key}  Bars: memory in use.")
    scene.fill("paper", s.BACKDROP, s.PAPER, scene.bounds().grown(1.0))
    return scene


def _from_the_top(fleet: FleetStatus) -> list[MachineStatus]:
    rows = {row.name: row for row in fleet.machines}
    tiers = machines_by_tier({name: row.tier for name, row in rows.items()})
    return [rows[name] for names in reversed(tiers.values()) for name in names]


def _lane_cards(fleet: FleetStatus, rows: Sequence[MachineStatus], deck: Cards) -> dict[str, Card]:
    """Every host has a lane, and so has an idle server while there are few."""
    hosts = {each.host for each in flow.drawn_algorithms(fleet)} - {REQUESTER}
    idle = [row.name for row in rows if row.tier != ROBOT and row.name not in hosts]
    chosen = hosts.union(idle) if len(hosts) + len(idle) <= _SERVER_LANES else hosts
    # A map can outlive the record of its host.
    forgotten = [MachineStatus(name, "") for name in sorted(hosts - {row.name for row in rows})]
    lanes = {row.name: deck.of(row) for row in (*forgotten, *rows) if row.name in chosen}
    states = [row.state for row in rows if row.tier == ROBOT]
    ready = f"{states.count(status.READY)} of {len(states)} ready"
    rim, face = s.colours_of(ROBOT)
    return lanes | {REQUESTER: Card(("each robot (requester)", ready), face, rim)}


def _paint_lanes(
    scene: Scene, fleet: FleetStatus, lanes: dict[str, Card], graph: flow.Flow
) -> None:
    width, least = cards.size_of(list(lanes.values()))
    boxes, top = {}, 0.0
    for name, card in lanes.items():
        height = max(graph.height_of(name) + 0.4, least, _LEAST_LANE)
        boxes[name] = box = Box(0.0, top, width, height)
        scene.fill("machines", s.LANES, _LANE_COLOUR, Box(0.0, top, width + graph.width, height))
        cards.paint(scene, card, box)
        top = box.bottom + cards.GAP
    graph.paint(width, {name: box.centre[1] for name, box in boxes.items()})
    paint_links(scene, fleet, boxes)


def _paint_rest(scene: Scene, rows: Sequence[MachineStatus], deck: Cards) -> list[str]:
    """Where there are too many, those in trouble are kept. Returns a remark on that."""
    ranked = sorted(rows, key=lambda r: (r.state == status.READY, r.name not in deck.worst))
    kept = {row.name for row in ranked[:MOST_CARDS]}
    room = scene.bounds()
    if shown := [deck.of(row, in_grid=True) for row in rows if row.name in kept]:
        cards.paint_grid(scene, shown, room.left, room.bottom + 1.2, room.width)
    left_out = len(rows) - len(kept)
    return [f"{left_out} more machines are not drawn."] if left_out else []


def _key(tasks: Sequence[TaskStatus]) -> str:
    parts = (
        "" if fleet_tasks.are_several(tasks) else "Red arrows: critical path.",
        "Yellow algorithm: slows a task." if fleet_tasks.blamed(tasks) else "",
        "Left: one-way latency.  Algorithms: runtime.",
    )
    return "  ".join(filter(None, parts))


def _task_captions(tasks: Sequence[TaskStatus]) -> list[Caption]:
    """As few as can be: each robot's own figures are on its card."""
    lines = fleet_tasks.task_lines(tasks, room=0)
    captions = []
    for line in lines[:_MOST_TASK_LINES]:
        is_troubled = bool(line.state.level)
        robots = line.robots(_ROOM_FOR_ROBOTS if is_troubled else 0)
        text = f"{line.task} of {robots}: {line.sentence()}"
        captions.append((text, s.HOT if is_troubled else s.INK, 1.2))
    if more := lines[_MOST_TASK_LINES:]:
        captions.append((f"and {len(more)} more; see the cards", s.FAINT, 1.1))
    return captions


def _remarks(fleet: FleetStatus, several_tasks: bool) -> list[str]:
    """Of several tasks, the one that takes longest need not be in any trouble."""
    slowest = [r for r in fleet.machines if r.name == fleet.critical_robot and not several_tasks]
    known = (r for r in slowest if r.predicted_seconds)
    remarks = [f"{r.name} waits longest: {rough(r.predicted_seconds)} predicted." for r in known]
    if any(row.emulation for row in fleet.machines):
        remarks.append("Speeds are emulated.")
    if flow.is_large(fleet):
        drawn = f"{len(flow.drawn_algorithms(fleet))} of {len(fleet.algorithms)} algorithms"
        whose = " of the slowest task" if several_tasks else ""
        remarks.append(f"Only the critical path{whose} is drawn ({drawn}).")
    return remarks


def _notes(fleet: FleetStatus, load: FleetLoad, remarks: list[str]) -> list[Caption]:
    return [
        ("  ".join(remarks), s.INK, 1.1),
        (
            _fullest(load),
            s.HOT if any(f.kind == "overloaded" for f in fleet.findings) else s.INK,
            1.1,
        ),
        *((f.message, s.HOT, 1.1) for f in fleet.findings if not f.machine),
    ]


def _fullest(load: FleetLoad) -> str:
    """With no figure, which would have the picture sent again and again. The cards have those."""
    if not (load.bottleneck and load.resources):
        return ""
    first = load.resources[0]
    role = "bottleneck" if first.predicted >= FULL else "fullest resource"
    return f"The {role} is {name_of(first)}."


def _paint_captions(scene: Scene, lines: list[Caption], key: str) -> None:
    room = scene.bounds()
    width, x, y = max(room.width, _LEAST_WIDTH), room.centre[0], room.top - 0.6
    for text, colour, size in reversed([line for line in lines if line[0]]):
        scene.write("captions", [scene.fit(text, width / size)], (x, y - size / 2), colour, size)
        y -= size + 0.4
    scene.write("captions", [key], (x, room.bottom + 1.2), s.FAINT)
