"""The rules that a problem must keep. Each breach names its place and the remedy."""

from __future__ import annotations

import math
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.parts import CLOUD, FOG, REQUESTER, ROBOT, Algorithm, Machine

if TYPE_CHECKING:
    from roboalloc_ros.model.problem import Problem

OBJECTIVES = ("balanced", "time", "memory")
DISPATCHES = ("push", "pull")
MAX_ALGORITHMS = 2500
MAX_MACHINES = 1200

Place = tuple[str | int, ...]


def check_structure(problem: Problem) -> None:
    """What holds for every problem, also one that leaves its figures to a live fleet."""
    check_name(problem.objective, OBJECTIVES, "objective", ("objective",))
    check_name(problem.dispatch, DISPATCHES, "dispatch", ("dispatch",))
    if not problem.algorithms:
        raise ProblemError("there is none; add at least one", ("algorithms",))
    _check_count(problem.algorithms, MAX_ALGORITHMS, "algorithms")
    _check_count(problem.machines, MAX_MACHINES, "machines")
    for machine in problem.machines.values():
        _check_machine(problem, machine)
    for algorithm in problem.algorithms.values():
        _check_algorithm(problem, algorithm)
    _check_links(problem)
    _check_acyclic(problem)


def check_plannable(problem: Problem) -> None:
    if not problem.robots:
        raise ProblemError("there is no robot; add a machine with 'tier: robot'", ("machines",))
    labels = dict.fromkeys(label for m in problem.machines.values() for label in m.labels)
    labels.update(dict.fromkeys((ROBOT, FOG, CLOUD)))
    hosts = {**labels, REQUESTER: None}
    for name, algorithm in problem.algorithms.items():
        place = ("algorithms", name)
        for label in algorithm.runtime:
            check_name(label, labels, "machine, type or tier", (*place, "runtime", label))
        for label in algorithm.allowed or ():
            check_name(label, hosts, "machine, type or tier", (*place, "allowed"))
        if algorithm.data:
            check_name(algorithm.data.source, problem.machines, "machine", (*place, "data", "from"))
        if not problem.hosts_for(name):
            raise ProblemError(
                "it can run nowhere; give it a 'runtime' on a machine that 'allowed' admits", place
            )


def check_name(name: str, known: Collection[str], kind: str, place: Place = ()) -> None:
    if name not in known:
        raise ProblemError(f"unknown {kind} '{name}'; {suggest(name, known)}", place)


def _check_count(things: Collection[str], most: int, kind: str) -> None:
    if len(things) > most:
        raise ProblemError(
            f"{len(things)} {kind} are more than the limit of {most}; split the problem", (kind,)
        )


def _check_figure(value: float, place: Place) -> None:
    if not 0 <= value < math.inf:
        raise ProblemError(f"{value} is negative or not finite; write 0 or more", place)


def _check_machine(problem: Problem, machine: Machine) -> None:
    place = ("machines", machine.name)
    if REQUESTER in machine.labels:
        raise ProblemError(f"'{REQUESTER}' is a reserved word; choose another name", place)
    _check_figure(machine.reserved, (*place, "reserved"))
    for name in machine.needs or ():
        check_name(name, problem.algorithms, "algorithm", (*place, "needs"))


def _check_algorithm(problem: Problem, algorithm: Algorithm) -> None:
    place = ("algorithms", algorithm.name)
    for name in algorithm.after:
        check_name(name, problem.algorithms, "algorithm", (*place, "after"))
    for key in ("input", "output", "memory", "resident"):
        _check_figure(getattr(algorithm, key), (*place, key))
    for label, seconds in algorithm.runtime.items():
        _check_figure(seconds, (*place, "runtime", label))


def _check_links(problem: Problem) -> None:
    for link in problem.links:
        for end in (link.source, link.target):
            check_name(end, problem.machines, "machine", ("links",))
        _check_figure(link.latency, ("links",))


def _check_acyclic(problem: Problem) -> None:
    graph = {name: algorithm.after for name, algorithm in problem.algorithms.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1]
        raise ProblemError(
            f"these wait for each other in a cycle: {' -> '.join(cycle)}; remove one 'after'",
            ("algorithms", cycle[1], "after"),
        ) from None
