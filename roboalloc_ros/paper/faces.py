"""The paper's face-recognition figures, and its random architectures."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from roboalloc_ros.model.parts import CLOUD, FOG, ROBOT, Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem


class Measured(NamedTuple):
    """A row of the paper's table: seconds by tier, bits in and out, and bytes while it runs."""

    robot: float
    fog: float
    cloud: float
    input_bits: int
    output_bits: int
    memory: int


# The paper's table lists its rows in another order than its text. This is the text's, as in the
# authors' program, which also gives `load` 256 bits of output where the table has 0.
MEASURED = {
    "build": Measured(4.475, 1.538, 0.470, 47185920, 11200, 11683901),
    "store": Measured(7.2e-4, 4.1e-4, 1.5e-4, 11200, 11200, 11684220),
    "load": Measured(2.0e-4, 7.74e-5, 3.46e-5, 11200, 256, 7799083),
    "decompress": Measured(1.09e-3, 4.01e-3, 2.7e-4, 4718592, 4718592, 8010779),
    "extract": Measured(0.445, 0.153, 0.047, 4718592, 1120, 14619367),
    "match": Measured(6.61e-5, 1.94e-5, 9.96e-6, 11200, 11200, 11253700),
    "identify": Measured(2.1e-4, 1.3e-4, 4.75e-5, 11200, 1120, 11261700),
}
AFTER = {
    "build": (),
    "store": ("build",),
    "load": ("store",),
    "decompress": ("store",),
    "extract": ("decompress",),
    "match": ("load", "extract"),
    "identify": ("match",),
}

# Milliseconds for 32 bytes: a constant, plus a folded normal delay of this mean and deviation.
_DELAYS = {
    (CLOUD, FOG): (0.439, 0.109, 0.087),
    (FOG, CLOUD): (0.417, 0.376, 0.365),
    (FOG, ROBOT): (0.475, 0.187, 0.397),
    (ROBOT, FOG): (0.447, 0.182, 0.111),
    (ROBOT, ROBOT): (0.112, 0.061, 0.023),
}
_ATTEMPTS_AT_A_NEW_SHAPE = 5


def architecture(rng: random.Random, robots: int) -> nx.Graph:
    """A connected Erdos-Renyi graph of the robots and the fog, and the cloud behind the fog."""
    names = [FOG, *(f"robot{number}" for number in range(1, robots + 1))]
    edges = rng.randint(robots, robots * (robots + 1) // 2)
    while not nx.is_connected(graph := nx.gnm_random_graph(len(names), edges, seed=rng)):
        # A large sparse graph is hardly ever connected, so each failure adds an edge to those.
        edges += robots > 10
    graph = nx.relabel_nodes(graph, dict(enumerate(names)))
    graph.add_edge(FOG, CLOUD)
    nx.set_node_attributes(graph, {n: n if n in (FOG, CLOUD) else ROBOT for n in graph}, "tier")
    return graph


def architectures(rng: random.Random, robots: int, count: int) -> list[nx.Graph]:
    """As in the paper, a graph like an earlier one is drawn again, up to five times."""
    found: list[nx.Graph] = []
    for _ in range(count):
        for _ in range(_ATTEMPTS_AT_A_NEW_SHAPE + 1):
            graph = architecture(rng, robots)
            if not any(is_same_shape(graph, earlier) for earlier in found):
                break
        found.append(graph)
    return found


def is_same_shape(one: nx.Graph, other: nx.Graph) -> bool:
    return bool(
        nx.faster_could_be_isomorphic(one, other)
        and nx.is_isomorphic(one, other, node_match=lambda a, b: a["tier"] == b["tier"])
    )


def problem(
    rng: random.Random,
    graph: nx.Graph,
    measured: Mapping[str, Measured] = MEASURED,
    after: Mapping[str, Sequence[str]] = AFTER,
) -> Problem:
    """One draw of the link delays. Every robot reserves room for all inputs, as the authors do.

    The robot sends the photos for the database, and the compressed query. The table's other
    inputs are the outputs of earlier algorithms.
    """
    reserved = sum(row.input_bits for row in measured.values()) / 8
    tiers = dict(graph.nodes(data="tier"))
    machines = {
        n: Machine(n, tier, reserved=reserved if tier == ROBOT else 0.0)
        for n, tier in tiers.items()
    }
    links = []
    for source, target in graph.to_directed().edges:
        least, mean, deviation = _DELAYS[tiers[source], tiers[target]]
        milliseconds = least + abs(rng.gauss(mean, deviation))
        links.append(Link(source, target, bandwidth=32 / (milliseconds / 1000)))
    algorithms = {
        name: Algorithm(
            name,
            tuple(after[name]),
            {ROBOT: row.robot, FOG: row.fog, CLOUD: row.cloud},
            input=row.input_bits / 8 if name == "decompress" or not after[name] else 0,
            output=row.output_bits / 8,
            memory=row.memory,
            allowed=(ROBOT, FOG, CLOUD),
        )
        for name, row in measured.items()
    }
    return Problem(algorithms, machines, tuple(links), dispatch="pull")


def authors_memory(fleet: Problem, assignment: Mapping[str, str]) -> float:
    """M by the authors' program: all inputs and outputs, and one working memory, the largest."""
    algorithms = fleet.algorithms.values()
    working = (each.memory for each in algorithms if assignment[each.name] in fleet.robots)
    reserved = fleet.machines[fleet.robots[0]].reserved
    return reserved + sum(each.output for each in algorithms) + max(working, default=0)
