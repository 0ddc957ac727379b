"""The placement drawn on the network: a column for each tier, a box for each machine.

Each link leaves its box by a stub of its own that carries its label, so labels cannot overlap.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from roboalloc_ros.model.costs.timing import Timeline
from roboalloc_ros.model.parts import REQUESTER, Link
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import INFINITE
from roboalloc_ros.model.robot_tasks import task_of
from roboalloc_ros.model.units import format_bandwidth, format_seconds
from roboalloc_ros.views.layout import machines_by_tier
from roboalloc_ros.views.report.colours import tier_class

BOX_WIDTH, LINE, GAP, HEADING = 168, 17, 8, 26
# Between columns: the labelled stub, the curve, and a lane for the links within a tier.
STUB, CURVE, LANE = 146, 76, 44
MOST_PER_TIER, MOST_LINES, MOST_STUBS = 64, 12, 4
CRITICAL, USED, IDLE = "critical", "used", "idle"

Pair = frozenset[str]


@dataclass
class MachineBox:
    """The box of one machine, with the algorithms that it hosts and the links that leave it."""

    name: str
    colour: str
    hosted: Sequence[str]
    column: int
    leads_to: list[str] = field(default_factory=list)
    x: float = 0
    y: float = 0

    @property
    def lines(self) -> Sequence[str]:
        if len(self.hosted) <= MOST_LINES:
            return self.hosted
        return [*self.hosted[: MOST_LINES - 1], f"and {len(self.hosted) - MOST_LINES + 1} more"]

    @property
    def height(self) -> float:
        return 9 + LINE * max(1 + len(self.lines), len(self.leads_to))


@dataclass(frozen=True)
class Wire:
    """One link, as an SVG path with its label."""

    path: str
    use: str
    title: str
    label: str = ""
    x: float = 0
    y: float = 0


class NetworkPicture:
    """The boxes and wires of the network.

    `uses` says which links carry the plan's data; `first` are drawn even in a crowded tier.
    """

    def __init__(
        self,
        problem: Problem,
        hosted: Mapping[str, list[str]],
        uses: Mapping[Pair, str],
        first: Sequence[str],
    ) -> None:
        self._problem, self._uses = problem, uses
        self._hosted: dict[str, list[str]] = defaultdict(list, hosted)
        self._pairs = list(dict.fromkeys(Pair((k.source, k.target)) for k in problem.links))
        tiers = machines_by_tier(
            {name: machine.tier for name, machine in problem.machines.items()},
            [(link.source, link.target) for link in problem.links],
        )
        self._columns = [self._column(i, names, first) for i, names in enumerate(tiers.values())]
        self._boxes = {box.name: box for column in self._columns for box in column}
        self._sideways = self._connect()
        self._arrange()
        self.headings = [(self._columns[index][0].x, tier) for index, tier in enumerate(tiers)]
        self.boxes = list(self._boxes.values())
        self.wires = sorted(self._wires(), key=lambda w: (IDLE, USED, CRITICAL).index(w.use))
        self.width = self._columns[-1][0].x + BOX_WIDTH + 2
        self.height = max(box.y + box.height for box in self.boxes) + 2 * GAP + LINE
        self.machines_left_out = len(problem.machines.keys() - self._boxes.keys())
        self.links_left_out = len(self._pairs) - len(self.wires)

    def _column(self, index: int, names: Sequence[str], first: Sequence[str]) -> list[MachineBox]:
        stressed = {name for pair, use in self._uses.items() if use == CRITICAL for name in pair}
        stressed.update(first)
        by_interest = sorted(names, key=lambda name: (name not in stressed, not self._hosted[name]))
        kept = set(by_interest[:MOST_PER_TIER])
        shown = [name for name in names if name in kept]
        if index == 0 and self._hosted[REQUESTER]:
            shown.insert(0, REQUESTER)
        return [MachineBox(n, tier_class(self._problem, n), self._hosted[n], index) for n in shown]

    def _connect(self) -> list[tuple[MachineBox, MachineBox]]:
        """Give each box its stubs, links in use first, and return the links within a tier."""
        sideways = []
        drawn = (pair for pair in self._pairs if pair <= self._boxes.keys())
        for pair in sorted(drawn, key=lambda p: (CRITICAL, USED, IDLE).index(self._use(*p))):
            left, right = sorted((self._boxes[n] for n in pair), key=lambda b: (b.column, b.name))
            if left.column == right.column:
                sideways.append((left, right))
            elif len(left.leads_to) < MOST_STUBS or self._use(*pair) == CRITICAL:
                left.leads_to.append(right.name)
        return sideways[: MOST_PER_TIER * MOST_STUBS]

    def _arrange(self) -> None:
        """Each column is spread over the height of the tallest, so that links stay level."""
        heights = [sum(box.height + GAP for box in column) for column in self._columns]
        margin = LANE if any(box.column == 0 for box, _ in self._sideways) else 2
        for index, column in enumerate(self._columns):
            spare = (max(heights) - heights[index]) / len(column)
            spare = max(spare, 3 * GAP) if index else spare
            y = HEADING + spare / 2
            for box in column:
                box.x, box.y = margin + index * (BOX_WIDTH + STUB + CURVE + LANE), y
                y += box.height + GAP + spare
        for box in self._boxes.values():
            box.leads_to.sort(key=lambda name: self._passage(box, self._boxes[name])[0])

    def _wires(self) -> Iterator[Wire]:
        for box in self._boxes.values():
            for index, name in enumerate(box.leads_to):
                y = box.y + box.height / 2 + LINE * (index - (len(box.leads_to) - 1) / 2) + 5
                x = box.x + BOX_WIDTH
                levels = pairwise([y, *self._passage(box, self._boxes[name])])
                curves = (_curve(end - start) for start, end in levels)
                path = f"M{x},{y:.1f}h{STUB}" + f"h{BOX_WIDTH + STUB}".join(curves)
                yield self._wire(path, box.name, name, (x + 6, y - 4))
        for one, other in self._sideways:
            start, end = one.y + GAP, other.y + GAP
            reach = min(LANE * 1.2, 16 + abs(end - start) / 16)
            path = f"M{one.x},{start:.1f}c{-reach:.1f},0 {-reach:.1f},{end - start:.1f} "
            yield self._wire(f"{path}0,{end - start:.1f}", one.name, other.name, None)

    def _passage(self, source: MachineBox, target: MachineBox) -> list[float]:
        """The level at each column on the way. A link passes a tier between its boxes."""
        wanted = (source.y + target.y + target.height / 2) / 2
        stops = []
        for index in range(source.column + 1, target.column):
            column = self._columns[index]
            gaps = [column[0].y - GAP, *(box.y + box.height + 2 * GAP for box in column)]
            # Links to different machines keep apart, lest they seem to join.
            track = 4 * ((target.column + self._columns[target.column].index(target)) % 3 - 1)
            stops.append(min(gaps, key=lambda level: abs(level - wanted)) + track)
        return [*stops, target.y + target.height / 2]

    def _use(self, *ends: str) -> str:
        return self._uses.get(Pair(ends), IDLE)

    def _wire(self, path: str, one: str, other: str, at: tuple[float, float] | None) -> Wire:
        link = self._problem.network.link
        links = [each for each in (link(one, other), link(other, one)) if each]
        title = "; ".join(f"{k.source} to {k.target}: {_figures(self._problem, k)}" for k in links)
        if at is None:
            return Wire(path, self._use(one, other), title)
        label = _figures(self._problem, links[0])
        if len(links) == 1 or _figures(self._problem, links[1]) != label:
            label += " \u2192" if links[0].source == one else " \u2190"
        return Wire(path, self._use(one, other), title, label, *at)


def used_links(problem: Problem, line: Timeline) -> dict[Pair, str]:
    """The links that this request crosses."""
    return dict.fromkeys(_crossed(problem, set(_transfers(problem, line))), USED)


def critical_links(problem: Problem, line: Timeline) -> dict[Pair, str]:
    steps = [(step.source, step.target, step.size) for step in line.critical_path]
    return dict.fromkeys(_crossed(problem, steps), CRITICAL)


def _crossed(problem: Problem, transfers: Iterable[tuple[str, str, float]]) -> Iterator[Pair]:
    for transfer in transfers:
        yield from map(Pair, pairwise(problem.network.route(*transfer)))


def _transfers(problem: Problem, line: Timeline) -> Iterator[tuple[str, str, float]]:
    for name, run in line.runs.items():
        algorithm = problem.algorithms[name]
        if algorithm.hears_robot:
            yield line.robot, run.machine, algorithm.input
        if algorithm.data:
            yield algorithm.data.source, run.machine, algorithm.data.size
        for earlier in algorithm.after:
            source = line.runs[earlier].machine if earlier in line.runs else line.robot
            yield source, run.machine, problem.algorithms[earlier].output
    for name in task_of(problem, line.robot, line.task).results:
        yield line.runs[name].machine, line.robot, problem.algorithms[name].output


def _curve(rise: float) -> str:
    return f"c{CURVE / 2},0 {CURVE / 2},{rise:.1f} {CURVE},{rise:.1f}h{LANE}"


def _figures(problem: Problem, link: Link) -> str:
    if problem.provenance.of_link(link.source, link.target) == INFINITE:
        return "down"
    speed = f", {format_bandwidth(link.bandwidth)}" if link.bandwidth < math.inf else ""
    return format_seconds(link.latency) + speed
