"""When a request that is held may go."""

from __future__ import annotations

from collections.abc import Collection

from roboalloc_ros.fleet.robot.requests.pipeline import ALL_TASKS
from roboalloc_ros.fleet.robot.requests.request import Request, RequestState
from roboalloc_ros.fleet.robot.requests.routing import Router
from roboalloc_ros.fleet.robot.state.homes import Homes


def may_go(
    request: Request, router: Router, unanswered: Collection[Request], homes: Homes, now: float
) -> bool:
    """In order, where they share algorithms. Only a lossless one waits over half its time."""
    task = request.pipeline.task
    held = [
        each
        for each in unanswered
        if each.state is RequestState.HELD
        and (task == ALL_TASKS or each.pipeline.task in (task, ALL_TASKS))
    ]
    is_early = router.is_premature or homes.holds(request.pipeline.algorithms, request.has_begun)
    if request.pipeline.is_lossless:
        is_due = not is_early and _is_in_line(request, router, unanswered)
    else:
        is_due = not is_early or any(now > (each.started + each.deadline) / 2 for each in held)
    return is_due and bool(held) and held[0] is request


def _is_in_line(request: Request, router: Router, unanswered: Collection[Request]) -> bool:
    """On another route or version than those before it, it could reach a state ahead of them."""
    route, versions = request.route_under(router), request.me.versions
    return all(
        attempt.route == route and all(each.me.versions[x] == versions[x] for x in route)
        for each in unanswered
        if each.pipeline is request.pipeline and each.number < request.number
        for attempt in each.attempts.values()
    )
