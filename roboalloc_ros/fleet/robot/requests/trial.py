"""A copy of a request on another route, to see what that route would deliver."""

from __future__ import annotations

from typing import NamedTuple

from roboalloc_ros.fleet.robot.requests.routing import Hosts
from roboalloc_ros.model.problem import Problem


class RouteTrial(NamedTuple):
    """Of a `route`, beside the `rival` that is in use. It passes with a staleness below the `mark`.

    Its hosts do not run the `skipped` algorithms, but only wait for as long as those would take.
    """

    route: Hosts
    rival: Hosts
    mark: float
    timeout: float
    skipped: tuple[str, ...]


def skipped_in_trials(problem: Problem, route: Hosts, rival: Hosts) -> tuple[str, ...]:
    """What a frame would leave its mark on, and all that follows that.

    Code that does not say whether it has state is run as in a warm-up, but never twice in one copy.
    """
    skipped: set[str] = set()
    hosts = dict(route)
    for name in filter(hosts.__contains__, problem.order):
        algorithm = problem.algorithms[name]
        is_unsure = algorithm.profile and algorithm.repeatable and not algorithm.holds_state
        may_run = algorithm.may_run_twice or (is_unsure and (name, hosts[name]) not in rival)
        if not may_run or skipped.intersection(algorithm.after):
            skipped.add(name)
    return tuple(sorted(skipped))
