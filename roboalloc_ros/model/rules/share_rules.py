"""The rules for the shares in which a plan deals a task's frames.

As in all of the plan in force, a machine that they name may be gone. `evaluate` checks those.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import Place, check_name, check_spelling
from roboalloc_ros.model.parts import REQUESTER, Algorithm, Share, Shares, Task
from roboalloc_ros.model.rules.forms import check_type
from roboalloc_ros.model.rules.plan_rules import Algorithms, check_plan
from roboalloc_ros.model.tasks import sets_own_pace
from roboalloc_ros.model.validation import check_positive

_ROUNDING = 0.011
"""Three thirds may be written as 0.33 each."""


def check_shares(
    shares: Shares | None, tasks: Mapping[str, Task], algorithms: Algorithms, freshness: bool
) -> None:
    if shares is None:
        return
    check_type(shares, Mapping, ("shares",))
    if shares and not freshness:
        raise ProblemError("frames are dealt only with 'freshness: true'; add that", ("shares",))
    for name, robots in shares.items():
        check_name(name, tasks, "task", ("shares", name))
        check_type(robots, Mapping, ("shares", name))
        for robot, dealt in robots.items():
            place = "shares", name, robot
            check_spelling(robot, place)
            _check_forms(dealt, tasks[name], algorithms, place)
            _check_routes(dealt, robot, [algorithms[x] for x in tasks[name].algorithms], place)


def _check_forms(dealt: Sequence[Share], task: Task, algorithms: Algorithms, place: Place) -> None:
    if not isinstance(dealt, list | tuple):
        raise ProblemError(f"{dealt!r} is no list; list each route with its share", place)
    for index, each in enumerate(dealt):
        check_type(each, Share, (*place, index))
        check_positive(each.share, (*place, index, "share"))
        check_type(each.route, Mapping, (*place, index, "route"))
        check_plan(each.route, algorithms, (*place, index, "route"))
        for name in each.route:
            at = *place, index, "route", name
            check_name(name, task.algorithms, f"algorithm of the task {task.name}", at)
        if odd := each.route.keys() ^ dealt[0].route.keys():
            why = f"only some of the routes give '{min(odd)}' a host; give it one in each"
            raise ProblemError(why, (*place, index, "route"))
    if abs((total := math.fsum(each.share for each in dealt)) - 1) > _ROUNDING:
        raise ProblemError(f"the shares add up to {total:.4g}; make that 1", place)


def _check_routes(
    dealt: Sequence[Share], robot: str, members: Sequence[Algorithm], place: Place
) -> None:
    routes = [{n: robot if h == REQUESTER else h for n, h in x.route.items()} for x in dealt]
    if len(routes) > 1 and sets_own_pace(members):
        why = "a stream, or a task with 'deliver: all', takes its messages in order"
        raise ProblemError(f"{why}; give it one route", place)
    for index, route in enumerate(routes):
        if route in routes[:index]:
            raise ProblemError("this route is listed twice; join its shares", (*place, index))
        for each in members:
            if route.get(each.name) != routes[0].get(each.name) and not each.may_be_dealt:
                advice = "" if each.state else ", or 'state: none' if any copy will do"
                raise ProblemError(
                    f"'{each.name}' {'keeps' if each.holds_state else 'may keep'} state, so its "
                    f"frames cannot be dealt; give it one host on all routes{advice}",
                    (*place, index, "route", each.name),
                )
