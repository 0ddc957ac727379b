"""Seeded families of problems: a kind of graph on a generated fleet, with optional twists."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Collection
from dataclasses import replace

from roboalloc_ros.model.parts import REQUESTER, Algorithm, Data, Link, Machine
from roboalloc_ros.model.problem import Problem

Graph = list[list[int]]
TWISTS = ("allowed", "limits", "pull", "data", "mesh", "tight", "slots", "serverless")


def layered(rng: random.Random, count: int) -> Graph:
    """Each algorithm follows one or two of the last few; about one in eight is a new source."""
    graph: Graph = []
    for index in range(count):
        recent = range(max(0, index - 7), index)
        is_source = not recent or rng.random() < 0.13
        graph.append([] if is_source else rng.sample(recent, min(index, rng.randint(1, 2))))
    return graph


def workflow(rng: random.Random, count: int) -> Graph:
    """Stages that scatter, map and gather, as scientific workflows do."""
    graph: Graph = []
    stage: list[int] = []
    while len(graph) < count:
        gathers = len(stage) > 1 and rng.random() < 0.3
        width = 1 if gathers else rng.randint(2, max(3, count // 6))
        first = len(graph)
        for _ in range(min(width, count - first)):
            graph.append(
                stage if gathers else rng.sample(stage, min(len(stage), rng.randint(1, 2)))
            )
        stage = list(range(first, len(graph)))
    return graph


def chain(rng: random.Random, count: int) -> Graph:
    """A pipeline with an occasional skip connection."""
    return [
        [j for j in (i - 1, i - 3) if j >= 0 and (j == i - 1 or rng.random() < 0.2)]
        for i in range(count)
    ]


GRAPHS: dict[str, Callable[[random.Random, int], Graph]] = {
    "layered": layered,
    "workflow": workflow,
    "chain": chain,
}


def generate(
    kind: str, count: int, robots: int, seed: int, twists: Collection[str] = ()
) -> Problem:
    """`count` algorithms on `robots` robots; servers grow with the root of the fleet."""
    rng = random.Random(f"{kind} {count} {robots} {seed}")
    fogs = [f"fog{i}" for i in range(max(1, round(0.57 * math.sqrt(robots))))]
    clouds = [f"cloud{i}" for i in range((len(fogs) + 1) // 2)]
    machines = [
        Machine(f"r{i}", "robot", reserved=rng.randint(350, 450) * 10**6) for i in range(robots)
    ]
    machines += [Machine(name, "fog") for name in fogs] + [Machine(c, "cloud") for c in clouds]
    links = _links(rng, robots, fogs, clouds, "mesh" in twists)
    scale = 20 if kind == "workflow" else 1
    algorithms = [
        _algorithm(rng, index, after, fogs, clouds, scale)
        for index, after in enumerate(GRAPHS[kind](rng, count))
    ]
    if "allowed" in twists:
        algorithms = [_restrict(rng, algorithm) for algorithm in algorithms]
    if "data" in twists:
        stored = [Data(round(_spread(rng, 1e4, 3e6)), rng.choice(clouds)) for _ in algorithms]
        pairs = zip(algorithms, stored, strict=True)
        algorithms = [replace(a, data=data) if rng.random() < 0.1 else a for a, data in pairs]
    if "limits" in twists:
        machines = [_limit(rng, machine, algorithms) for machine in machines]
    if "tight" in twists:
        machines = [_squeeze(rng, machine, algorithms) for machine in machines]
    if "slots" in twists:
        machines = [replace(m, slots=2 if m.tier == "cloud" else 1) for m in machines]
    if "serverless" in twists:
        algorithms = [replace(a, allowed=(REQUESTER, "robot")) for a in algorithms]
    return Problem(
        {algorithm.name: algorithm for algorithm in algorithms},
        {machine.name: machine for machine in machines},
        links,
        dispatch="pull" if "pull" in twists else "push",
    )


def _spread(rng: random.Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return low * (high / low) ** rng.random()


def _links(
    rng: random.Random, robots: int, fogs: list[str], clouds: list[str], mesh: bool
) -> tuple[Link, ...]:
    """A fifth of the robots reach their fog through another robot; in a mesh, both ways."""
    pairs = []
    for index in range(robots):
        relayed = index >= len(fogs) and rng.random() < 0.2
        if relayed:
            pairs.append((f"r{index}", f"r{rng.randrange(index)}", (1e-3, 5e-3), (3e6, 15e6)))
        if mesh or not relayed:
            pairs.append((f"r{index}", fogs[index % len(fogs)], (2e-3, 15e-3), (2.5e6, 15e6)))
    for index, fog in enumerate(fogs):
        pairs += [(fog, other, (3e-4, 2e-3), (60e6, 120e6)) for other in fogs[:index]]
        pairs += [(fog, cloud, (0.015, 0.04), (8e6, 50e6)) for cloud in clouds]
    links = []
    for one, other, latency, bandwidth in pairs:
        figures = rng.uniform(*latency), rng.uniform(*bandwidth)
        links += [Link(one, other, *figures), Link(other, one, *figures)]
    return tuple(links)


def _algorithm(
    rng: random.Random, index: int, after: list[int], fogs: list[str], clouds: list[str], scale: int
) -> Algorithm:
    on_robot = _spread(rng, 2e-3, 0.5) * scale
    runtime = {"robot": on_robot}
    runtime.update({fog: on_robot / rng.uniform(2, 6) for fog in fogs})
    runtime.update({cloud: on_robot / rng.uniform(3, 20) for cloud in clouds})
    hears = not after or (scale > 1 and rng.random() < 0.2)
    return Algorithm(
        f"a{index}",
        after=tuple(f"a{earlier}" for earlier in after),
        runtime=runtime,
        input=round(_spread(rng, 1e3, 1e6) * scale) if hears else 0,
        output=round(_spread(rng, 300, 1e6) * scale),
        memory=round(_spread(rng, 3e6, 3.2e8)),
    )


def _restrict(rng: random.Random, algorithm: Algorithm) -> Algorithm:
    """Sensors stay on the robot, and some stages may not leave the site."""
    if not algorithm.after and rng.random() < 0.4:
        return replace(algorithm, allowed=(REQUESTER,))
    if rng.random() < 0.15:
        return replace(algorithm, allowed=(REQUESTER, "robot", "fog"))
    return algorithm


def _limit(rng: random.Random, machine: Machine, algorithms: list[Algorithm]) -> Machine:
    """A fog holds about one large algorithm at a time. Clouds stay unlimited, so a plan exists."""
    outputs = sum(algorithm.output for algorithm in algorithms)
    if machine.tier == "fog":
        return replace(machine, memory=round(rng.uniform(3.3e8, 6e8) + outputs / 2))
    return machine


def _squeeze(rng: random.Random, machine: Machine, algorithms: list[Algorithm]) -> Machine:
    """Every machine is short of memory, so that the work has to be spread."""
    outputs = sum(algorithm.output for algorithm in algorithms)
    room = rng.uniform(1e8, 3e8) if machine.is_robot else rng.uniform(3.3e8, 5e8)
    return replace(machine, memory=round(machine.reserved + outputs + room))
