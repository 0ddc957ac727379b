"""What each value of a pipeline is to the coder: whose it is, and whether it may lose detail."""

from __future__ import annotations

from collections.abc import Collection

from roboalloc_ros.fleet.link.coding_costs import Cargo
from roboalloc_ros.model.coding import INPUT, LOSSY_OUTPUT, OUTPUT
from roboalloc_ros.model.problem import Problem


def input_cargo(problem: Problem, name: str) -> Cargo:
    permit = problem.algorithms[name].compress
    return Cargo(name, INPUT, permit.quality if permit else 0)


def output_cargo(problem: Problem, name: str, takers: Collection[str]) -> Cargo:
    """All `takers` get the same bytes, so each must permit the loss. With none it is a result."""
    permits = [problem.algorithms[taker].compress for taker in takers]
    qualities = [permit.quality for permit in permits if permit]
    if qualities and len(qualities) == len(permits):
        return Cargo(name, LOSSY_OUTPUT, max(qualities))
    return Cargo(name, OUTPUT)


def output_cargoes(problem: Problem, name: str) -> set[Cargo]:
    """All forms in which the output may travel, under any map."""
    permitting = [each for each in problem.successors[name] if problem.algorithms[each].compress]
    return {output_cargo(problem, name, ()), output_cargo(problem, name, permitting)}
