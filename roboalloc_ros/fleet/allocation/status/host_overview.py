"""Each host of each algorithm under the map in force, with the latest runtime there."""

from __future__ import annotations

import dataclasses
import statistics
from collections.abc import Iterator, Mapping, Sequence

from roboalloc_ros.fleet.wire.documents import HostStatus
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import Algorithm, Machine, Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import DECLARED, GUESSED, MEASURED, Provenance
from roboalloc_ros.model.routes import hosts_serving, machine_of


def host_rows(
    problem: Problem | None, plan: AssignmentMap, shares: Shares, variants: Variants
) -> Iterator[HostStatus]:
    routes = plan.routes
    for name, usual in plan.hosts.items():
        for host, robots in (hosts_serving(routes, shares, name) or {usual: {}}).items():
            by_variant: dict[str, dict[str, float]] = {} if robots else {"": {}}
            for robot, share in robots.items():
                by_variant.setdefault(variants.get(robot, {}).get(name, ""), {})[robot] = share
            for variant, theirs in by_variant.items():
                yield _row(problem, HostStatus(name, host, variant=variant), theirs)


def _row(problem: Problem | None, row: HostStatus, robots: Mapping[str, float]) -> HostStatus:
    share = statistics.fmean(robots.values()) if robots else 1.0
    row = dataclasses.replace(row, robots=tuple(robots), share=share)
    if not (problem and row.algorithm in problem.algorithms):
        return row
    algorithm = problem.algorithms[row.algorithm].runnable(row.variant)
    names = dict.fromkeys(machine_of(row.host, robot) for robot in robots or [""])
    holders = [problem.machines[each] for each in names if each in problem.machines]
    source, runtime, spread = _runtime(algorithm, problem.provenance, holders)
    marginal = algorithm.marginal_on(holders[0]) if runtime and algorithm.batch > 1 else None
    return dataclasses.replace(
        row,
        source=source,
        runtime_seconds=runtime,
        spread_seconds=spread,
        marginal_seconds=marginal,
    )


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
