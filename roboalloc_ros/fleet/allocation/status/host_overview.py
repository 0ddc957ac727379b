"""Each host of each algorithm under the map in force, with the latest runtime there."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence

from roboalloc_ros.fleet.wire.documents import HostStatus
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import Algorithm, Machine, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import DECLARED, GUESSED, MEASURED, Provenance
from roboalloc_ros.model.routes import hosts_serving, machine_of


def host_rows(problem: Problem | None, plan: AssignmentMap, shares: Shares) -> Iterator[HostStatus]:
    routes, machines = plan.routes, problem.machines if problem else {}
    for name, usual in plan.hosts.items():
        for host, robots in (hosts_serving(routes, shares, name) or {usual: {}}).items():
            names = dict.fromkeys(machine_of(host, robot) for robot in robots or [""])
            holders = [machines[each] for each in names if each in machines]
            figures: tuple[str, float | None, float | None] = (GUESSED, None, None)
            if problem and name in problem.algorithms:
                figures = _runtime(problem.algorithms[name], problem.provenance, holders)
            share = statistics.fmean(robots.values()) if robots else 1.0
            yield HostStatus(name, host, tuple(robots), share, *figures)


def _runtime(
    algorithm: Algorithm, known: Provenance, machines: Sequence[Machine]
) -> tuple[str, float | None, float | None]:
    """Of several robots' own copies, the mean over those that are best known."""
    able = [each for each in machines if algorithm.runtime_on(each) is not None]
    for source in (MEASURED, DECLARED):
        if alike := [each for each in able if known.of_runtime(algorithm.name, each) == source]:
            spreads = [x for x in map(algorithm.spread_on, alike) if x is not None]
            mean = statistics.fmean(algorithm.runtime_on(each) or 0.0 for each in alike)
            return source, mean, statistics.fmean(spreads) if spreads else None
    return GUESSED, None, None
