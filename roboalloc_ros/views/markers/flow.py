"""The algorithms, each in the lane of its host, and the data that flows between them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, FleetStatus
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.fleet_hosts import NOT_MEASURED
from roboalloc_ros.views.fleet_tasks import are_several, blamed, task_names
from roboalloc_ros.views.layout import graph_positions
from roboalloc_ros.views.markers import scene as s
from roboalloc_ros.views.markers.cards import rough
from roboalloc_ros.views.markers.copies import caption_of
from roboalloc_ros.views.markers.scene import Box, Patch, Scene

MOST_ALGORITHMS = 60
_MOST_EDGES = 150

# No name has a line break, so none can clash with these or with a waypoint.
# The name of a task follows them, where there are several.
_REQUEST, _ANSWER = "\nrequest\n", "\nanswer\n"
_CHIP_HEIGHT, _CHIP_STEP, _WAYPOINT_STEP = 2.6, 3.4, 1.0
_COLUMN_GAP = 3.8
_WIDEST_TEXT = 11.0
_HEAD = 0.8


def is_large(fleet: FleetStatus) -> bool:
    edges = sum(len(each.after) for each in fleet.algorithms)
    return len(fleet.algorithms) > MOST_ALGORITHMS or edges > _MOST_EDGES


def drawn_algorithms(fleet: FleetStatus) -> list[AlgorithmStatus]:
    """Of a large graph, only the critical path can be read."""
    placed = [each for each in fleet.algorithms if each.host]
    if is_large(fleet):
        named, path = {each.name: each for each in placed}, fleet.critical_path[:MOST_ALGORITHMS]
        steps = itertools.pairwise((_REQUEST, *path))
        return [replace(named[name], after=(before,)) for before, name in steps if name in named]
    return placed


class Flow:
    """Lays out and paints the graph of algorithms, across the lanes of their hosts.

    Each task runs from its own request to its own answer. Several tasks have no one critical path,
    so then each has a colour, and only bottlenecks are stressed. An edge over several columns has a
    waypoint in each, so it never runs behind a chip.
    """

    def __init__(self, scene: Scene, fleet: FleetStatus, tasks: Sequence[TaskStatus]) -> None:
        self._scene = scene
        self._algorithms = {each.name: each for each in drawn_algorithms(fleet)}
        several = are_several(tasks)
        self._task_names = task_names(tasks) if several else {}
        self._inks = dict(
            zip(dict.fromkeys(self._task_names.values()), itertools.cycle(s.TASK_INKS))
        )
        self._blamed = blamed(tasks)
        path = () if several else (_REQUEST, *fleet.critical_path, _ANSWER)
        self._critical = set(path[1:-1])
        self._hot_edges = set(itertools.pairwise(path))
        self._hot_targets = {target for _, target in self._hot_edges}
        after = self._dependencies()
        self._lane = dict.fromkeys(after, REQUESTER)
        self._lane |= {name: each.host for name, each in self._algorithms.items()}
        self._texts = {name: self._text(name) for name in after}
        self._routes = self._route(after)
        self._stacks = self._stack(after)
        self._widths = self._column_widths()
        self.width = sum(self._widths) + _COLUMN_GAP * len(self._widths)

    def height_of(self, lane: str) -> float:
        stacks = (names for (each, _), names in self._stacks.items() if each == lane)
        return max((sum(map(self._step, names)) for names in stacks), default=0.0)

    def paint(self, left: float, middles: Mapping[str, float]) -> None:
        """`middles` gives the y of each lane's middle."""
        boxes = self._boxes(left, middles)
        for name, lines in self._texts.items():
            hot = name in self._critical
            is_algorithm = name in self._algorithms
            own = self._ink_of(name)
            ink, rim = (s.INK, own) if is_algorithm else (own, s.RULE)
            rim, thickness = (s.HOT, 0.22) if hot else (rim, 0.08)
            face = s.CAUTION if self._is_bottleneck(name) else s.PAPER
            self._scene.plate("algorithms", boxes[name], face, rim, thickness)
            self._scene.write("algorithms", lines, boxes[name].centre, ink)
        for route in sorted(self._routes, key=lambda r: (r[0], r[-1]) in self._hot_edges):
            hot = (route[0], route[-1]) in self._hot_edges
            colour = s.HOT if hot else self._ink_of(route[-1])
            self._arrow([boxes[name] for name in route], colour, self._aside(route, boxes))

    def _dependencies(self) -> dict[str, list[str]]:
        """Only earlier algorithms count, so that no status can bring a cycle."""
        after: dict[str, list[str]] = {}
        last: dict[str, list[str]] = {}
        for name, each in self._algorithms.items():
            task = self._task_of(name)
            sources = [earlier for earlier in each.after if earlier in after]
            if not sources:
                sources = [_REQUEST + task]
                after.setdefault(_REQUEST + task, [])
            after[name] = sources
            last[task] = [*(x for x in last.get(task, ()) if x not in sources), name]
        return after | {_ANSWER + task: names for task, names in last.items()}

    def _task_of(self, name: str) -> str:
        """Of an algorithm, a request or an answer. Empty where there is only one task."""
        if name in self._algorithms:
            return self._task_names.get(caption_of(name)[0], "")
        return name.split("\n", 2)[-1]

    def _ink_of(self, name: str) -> str:
        return self._inks.get(self._task_of(name), s.FAINT)

    def _is_bottleneck(self, name: str) -> bool:
        """A robot's own copy is in that robot's lane if the map names it as the host."""
        algorithm, lane = caption_of(name)[0], self._lane[name]
        own = self._blamed.get((algorithm, REQUESTER), ())
        return (algorithm, lane) in self._blamed or lane in own

    def _text(self, name: str) -> list[str]:
        if name not in self._algorithms:
            _, end, task = name.split("\n", 2)
            return [self._scene.fit(task, _WIDEST_TEXT), end] if task else [end]
        each = self._algorithms[name]
        figures = _runtime_text(each, self._is_bottleneck(name))
        if each.pinned:
            figures += ", pinned"
        algorithm, robots = caption_of(name)
        return [
            self._scene.fit(algorithm, _WIDEST_TEXT),
            f"{figures}, {robots}" if robots else figures,
        ]

    def _route(self, after: Mapping[str, list[str]]) -> list[list[str]]:
        column = {name: int(x) for name, (x, _) in graph_positions(after).items()}
        routes = []
        for name, sources in after.items():
            for source in sources:
                between = [f"{source}\n{c}" for c in range(column[source] + 1, column[name])]
                self._lane |= dict.fromkeys(between, self._lane[source])
                routes.append([source, *between, name])
        return routes

    def _stack(self, after: Mapping[str, list[str]]) -> dict[tuple[str, int], list[str]]:
        """What stands in each lane and column, from the top."""
        steps: dict[str, list[str]] = {name: [] for name in after}
        for route in self._routes:
            for earlier, later in itertools.pairwise(route):
                steps.setdefault(later, []).append(earlier)
        stacks: dict[tuple[str, int], list[str]] = {}
        for name, (x, _) in sorted(graph_positions(steps).items(), key=lambda item: item[1]):
            stacks.setdefault((self._lane[name], int(x)), []).append(name)
        return stacks

    def _column_widths(self) -> list[float]:
        widths: dict[int, float] = {}
        for (_, column), names in self._stacks.items():
            lines = [line for name in names for line in self._texts.get(name, [""])]
            widths[column] = max(widths.get(column, 0.0), *(s.width_of(t) + 1.0 for t in lines))
        return [widths[column] for column in sorted(widths)]

    def _step(self, name: str) -> float:
        return _CHIP_STEP if name in self._texts else _WAYPOINT_STEP

    def _boxes(self, left: float, middles: Mapping[str, float]) -> dict[str, Box]:
        boxes = {}
        for (lane, column), names in self._stacks.items():
            x = left + sum(self._widths[:column]) + _COLUMN_GAP * (column + 0.5)
            y = middles[lane] - sum(map(self._step, names)) / 2
            for name in names:
                top = y + (self._step(name) - _CHIP_HEIGHT) / 2
                boxes[name] = Box(x, top, self._widths[column], _CHIP_HEIGHT)
                y += self._step(name)
        return boxes

    def _aside(self, route: list[str], boxes: Mapping[str, Box]) -> float:
        """An arrow arrives beside the critical path, whose head would hide its own."""
        source, before, target = route[0], route[-2], route[-1]
        if (source, target) in self._hot_edges or target not in self._hot_targets:
            return 0.0
        return -0.85 if boxes[before].top < boxes[target].top else 0.85

    def _arrow(self, boxes: list[Box], colour: str, aside: float) -> None:
        hot = colour == s.HOT
        group, width = ("critical path", 0.3) if hot else ("flow", 0.1)
        x, y = boxes[-1].left - 0.15, boxes[-1].centre[1] + aside
        heights = [*(box.centre[1] for box in boxes[:-1]), y]
        # The critical path changes height later in each gap than the others, and so hides none.
        leave, arrive = (1.7, 2.6) if hot else (0.4, 1.3)
        points = [(boxes[0].right, heights[0])]
        for box, (start, end) in zip(boxes[:-1], itertools.pairwise(heights), strict=True):
            points += [(box.right + leave, start), (box.right + arrive, end)]
        self._scene.path(group, colour, width, [*points, (x - _HEAD / 2, y)])
        spread = 0.45 if hot else 0.3
        head = ((x, y), (x - _HEAD, y - spread), (x - _HEAD, y + spread))
        self._scene.patches.append(Patch(group, s.RIMS, colour, head))


def _runtime_text(algorithm: AlgorithmStatus, is_blamed: bool) -> str:
    """The latest figure. One that slows a task also has that which the map counted on."""
    planned, measured = algorithm.predicted_seconds, algorithm.measured_seconds
    if planned and measured and is_blamed:
        return f"{format_seconds(planned)}, now {rough(measured)}"
    return rough(measured) if measured else format_seconds(planned) if planned else NOT_MEASURED
