"""What a map's document says of the tasks whose frames are dealt over several routes."""

from __future__ import annotations

from collections.abc import Iterator

from roboalloc_ros.errors import PayloadError, ProblemError
from roboalloc_ros.fleet.wire.documents import MapDocument, RouteShare
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import Share, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.share_rules import check_shares


def shares_of(document: MapDocument) -> Shares:
    shares: dict[str, dict[str, tuple[Share, ...]]] = {}
    for each in document.tasks:
        if each.shares:
            shares.setdefault(each.task, {})[each.robot] = tuple(map(_share, each.shares))
    return shares


def dealt_hosts(shares: Shares | None) -> Iterator[tuple[str, str, str]]:
    """The robot, the algorithm and the host, for each step of each route."""
    for robots in (shares or {}).values():
        for robot, routes in robots.items():
            yield from ((robot, *step) for each in routes for step in each.route.items())


def placements(plan: AssignmentMap, shares: Shares | None) -> Iterator[tuple[str, str, str]]:
    """The same for the map's own routes too."""
    for robot, route in plan.routes.items():
        yield from ((robot, *step) for step in route.items())
    yield from dealt_hosts(shares)


def check_document(document: MapDocument, problem: Problem) -> None:
    """Raise PayloadError unless it deals only what this problem lets be dealt."""
    shares = shares_of(document)
    may_deal = problem.freshness is not False and problem.queueing is not False
    try:
        check_shares(shares, problem.live_tasks, problem.algorithms, may_deal)
    except ProblemError as error:
        raise PayloadError(f"a map's document is unsound: {error}") from None
    for task, robots in shares.items():
        for robot, dealt in robots.items():
            needed = problem.needed_by(robot).intersection(problem.live_tasks[task].algorithms)
            if not needed <= dealt[0].route.keys():
                raise PayloadError(f"a map deals {task} to routes that leave algorithms out")


def is_document_of(plan: AssignmentMap, document: MapDocument) -> bool:
    """Two allocators can give one epoch to two maps. The largest share tells whose this is."""
    shares = shares_of(document)
    routes = plan.routes if shares else {}
    return all(
        dealt[0].route.items() <= routes.get(robot, plan.hosts).items()
        for robots in shares.values()
        for robot, dealt in robots.items()
    )


def _share(sent: RouteShare) -> Share:
    return Share({step.algorithm: step.machine for step in sent.route}, sent.share)
