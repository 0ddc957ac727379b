"""Guesses for what no recording tells: the network, and the robot if only servers were measured."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from roboalloc_ros.model.parts import TIMES_BY_LABEL, Algorithm, Link
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import GUESSED, MEASURED
from roboalloc_ros.model.variants import with_runnables

ANY_ROBOT = "any robot"
"""The robot of a file that knows only servers. It goes once the file has another."""

BySource = Mapping[str, Mapping[str, str]]


def with_gaps_guessed(problem: Problem) -> Problem:
    if ANY_ROBOT in problem.machines and len(problem.robots) > 1:
        problem = _without_any_robot(problem)
    return _with_guessed_links(_with_guessed_runtimes(problem))


def sources_where(sources: BySource, is_kept: Callable[[str, str, str], bool]) -> BySource:
    kept = {a: {b: x for b, x in own.items() if is_kept(a, b, x)} for a, own in sources.items()}
    return {key: own for key, own in kept.items() if own}


def _without_any_robot(problem: Problem) -> Problem:
    def untimed(algorithm: Algorithm) -> Algorithm:
        keys: dict[str, Any] = {
            key: {x: seconds for x, seconds in getattr(algorithm, key).items() if x != ANY_ROBOT}
            for key in TIMES_BY_LABEL
        }
        return replace(algorithm, **keys)

    by_label: dict[str, Any] = {
        key: sources_where(
            getattr(problem.provenance, key), lambda a, b, _: ANY_ROBOT not in (a, b)
        )
        for key in ("runtime", "rates", "links")
    }
    return replace(
        with_runnables(problem, untimed),
        machines={name: x for name, x in problem.machines.items() if name != ANY_ROBOT},
        links=tuple(x for x in problem.links if ANY_ROBOT not in (x.source, x.target)),
        provenance=replace(problem.provenance, **by_label),
    )


def _with_guessed_runtimes(problem: Problem) -> Problem:
    """What only a robot may run takes there what it takes on the slowest machine measured."""
    sources = dict(problem.provenance.runtime)

    def guessed(algorithm: Algorithm) -> Algorithm:
        known = sources.get(algorithm.name, {})
        timed = [seconds for x, seconds in algorithm.runtime.items() if known.get(x) == MEASURED]
        family = problem.algorithms[algorithm.family].runnables
        if not timed or any(problem.may_be_offloaded(each.name) for each in family):
            return algorithm
        robots: Collection[str] = [
            x for x in problem.robots if algorithm.runtime_on(problem.machines[x]) is None
        ]
        sources[algorithm.name] = {**known, **dict.fromkeys(robots, GUESSED)}
        return replace(
            algorithm, runtime={**algorithm.runtime, **dict.fromkeys(robots, max(timed))}
        )

    problem = with_runnables(problem, guessed)
    return replace(problem, provenance=replace(problem.provenance, runtime=sources))


def _with_guessed_links(problem: Problem) -> Problem:
    """A recording says nothing of the network, so a link that is lacking is no limit."""
    servers = [name for name in problem.machines if name not in problem.robots]
    declared = replace(
        problem,
        links=tuple(
            x for x in problem.links if problem.provenance.of_link(x.source, x.target) != GUESSED
        ),
    )
    links, sources = list(problem.links), {n: dict(x) for n, x in problem.provenance.links.items()}
    for pair in ((robot, server) for robot in problem.robots for server in servers):
        if not (problem.network.link(*pair) or declared.network.route(*pair, 0)):
            links += [Link(*pair), Link(pair[1], pair[0])]
            sources.setdefault(min(pair), {})[max(pair)] = GUESSED
    return replace(
        problem, links=tuple(links), provenance=replace(problem.provenance, links=sources)
    )
