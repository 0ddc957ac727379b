"""The rules for the plan in force that a problem carries.

A machine that it names may be gone: people remove one from a snapshot to see what would happen.
"""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.model.names import Place, check_name, check_spelling
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.rules.forms import check_type
from roboalloc_ros.model.validation import MAX_WORKERS, check_count

Algorithms = Mapping[str, Algorithm]


def check_plan(
    plan: Mapping[str, str] | None, algorithms: Algorithms, place: Place = ("plan",)
) -> None:
    if plan is not None:
        check_type(plan, Mapping, place)
        for name, host in plan.items():
            check_name(name, algorithms, "algorithm", (*place, name))
            check_spelling(host, (*place, name))


def check_routes(routes: Mapping[str, Mapping[str, str]] | None, algorithms: Algorithms) -> None:
    if routes is not None:
        check_type(routes, Mapping, ("routes",))
        for robot, route in routes.items():
            check_spelling(robot, ("routes", robot))
            check_type(route, Mapping, ("routes", robot))
            check_plan(route, algorithms, ("routes", robot))


def check_staffing(
    staffing: Mapping[str, Mapping[str, int]] | None, algorithms: Algorithms
) -> None:
    if staffing is not None:
        check_type(staffing, Mapping, ("staffing",))
        for name, counts in staffing.items():
            check_name(name, algorithms, "algorithm", ("staffing", name))
            check_type(counts, Mapping, ("staffing", name))
            for machine, count in counts.items():
                check_spelling(machine, ("staffing", name, machine))
                check_count(count, MAX_WORKERS, ("staffing", name, machine))
