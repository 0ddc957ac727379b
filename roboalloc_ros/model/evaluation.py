"""Score a plan: its time, its memory, and the limits that it breaks.

This is the model as written, one robot at a time. The solver shares none of its arithmetic for
time, so the tests hold each to the other.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.costs.limits import breaches
from roboalloc_ros.model.costs.objectives import Scale, reference_plan, value_of
from roboalloc_ros.model.costs.task_figures import one_task_alone, route_of, urgent_rates
from roboalloc_ros.model.costs.timing import RequestTiming, Run, Step, Timeline
from roboalloc_ros.model.costs.usage import fullest_robot, machine_load, machine_memory
from roboalloc_ros.model.figures import Evaluation
from roboalloc_ros.model.hosts import check_host, check_own_host
from roboalloc_ros.model.parts import Share, Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.evaluation import (
    evaluation_under_load,
    scale_under_load,
    scores_of,
)
from roboalloc_ros.model.robot_tasks import robot_tasks, task_of, tasks_of
from roboalloc_ros.model.routes import (
    Routes,
    Staffing,
    exceptions,
    machine_of,
    routes_of,
    with_first_shares,
)
from roboalloc_ros.model.rules.accelerator_rules import check_chosen_variants
from roboalloc_ros.model.rules.plan_rules import check_plan, check_routes, check_staffing
from roboalloc_ros.model.rules.share_rules import check_shares
from roboalloc_ros.model.validation import OBJECTIVES, check_name
from roboalloc_ros.model.variants import best_on, folded_plan, unfolded, with_variants

__all__ = [
    "Evaluation",
    "Run",
    "Step",
    "Timeline",
    "check_host",
    "check_own_host",
    "evaluate",
    "reference_scale",
    "timeline",
]


def evaluate(
    problem: Problem,
    assignment: Mapping[str, str],
    order: Sequence[str] | None = None,
    *,
    objective: str | None = None,
    routes: Routes | None = None,
    staffing: Staffing | None = None,
    shares: Shares | None = None,
    variants: Variants | None = None,
) -> Evaluation:
    """Score `assignment`. `order` matters only with `slots`, and defaults to `problem.order`.

    Under load, `routes` give robots hosts of their own, and `staffing` sets numbers of `auto`
    workers. Where it sets none, a host gets as many as are useful and fit its memory.

    With `freshness`, `shares` deal a robot's task over several routes, in place of its one. An
    algorithm that those leave out keeps its host.

    A robot runs the `variants` that are given for it, and else the best that its host can run.
    """
    check_chosen_variants(variants, problem.algorithms)
    if problem.has_variants:
        check_plan(assignment, problem.algorithms, ())
        check_routes(routes, problem.algorithms)
        for robot in routes or ():
            check_name(robot, problem.robots, "robot")
        every = routes_of(problem, assignment, with_first_shares(routes or {}, shares))
        run = unfolded(problem, best_on(problem, every, variants))
        scored = evaluate(
            run,
            run.spread_over(assignment),
            order and run.members_of(order),
            objective=objective,
            routes=run.own_routes(assignment, routes),
            staffing=run.own_staffing(staffing),
            shares=run.own_shares(shares),
        )
        return folded_plan(run, scored)
    objective = objective or problem.objective
    check_name(objective, OBJECTIVES, "objective")
    check_shares(shares, problem.planned_tasks, problem.algorithms, problem.counts_staleness)
    order = _checked_plan(problem, assignment, order, routes, shares=shares)
    if not problem.fits_the_paper:
        check_staffing(staffing, problem.algorithms)
        every = routes_of(problem, assignment, routes)
        shares = _whole_shares(problem, every, shares or {})
        scores = scores_of(problem, with_first_shares(every, shares), order, staffing, shares)
        return evaluation_under_load(problem, scores, order, objective, assignment)
    times = {
        each.robot: RequestTiming(problem, assignment, each, order).response_time
        for each in robot_tasks(problem)
    }
    used = machine_memory(problem, assignment)
    time, memory = math.hypot(*times.values()), fullest_robot(problem, used)
    value = value_of(objective, time, memory, lambda: reference_scale(problem))
    plan = {name: assignment[name] for name in problem.algorithms}
    routes = routes_of(problem, plan)
    tasks = one_task_alone(problem, routes, times)
    violations = tuple(breaches(problem, tasks, used, machine_load(problem, plan)))
    figures = (value, time, memory, times, used, violations)
    rates = urgent_rates(problem, tasks)
    return Evaluation(plan, order, objective, *figures, routes, rates, tasks=tasks)


def timeline(
    problem: Problem,
    assignment: Mapping[str, str],
    robot: str,
    order: Sequence[str] | None = None,
    task: str | None = None,
) -> Timeline:
    """Where and when each algorithm runs for a request of `robot`, and the critical path.

    The request is alone. Under load, pass the robot's own hosts: `{**assignment, **route}`. With
    no `task`, it is of the robot's slowest.
    """
    check_name(robot, problem.robots, "robot")
    problem = with_variants(problem, best_on(problem, {robot: assignment}, None).get(robot, {}))
    order = _checked_plan(problem, assignment, order, users=(robot,))
    asked = tasks_of(problem, robot) if task is None else [task_of(problem, robot, task)]
    timings = (RequestTiming(problem, assignment, each, order) for each in asked)
    return max(timings, key=lambda timing: timing.response_time).timeline()


def timeline_in(
    problem: Problem, plan: Evaluation, robot: str, task: str | None = None
) -> Timeline:
    """As `timeline`, for a robot's own hosts in a plan that is scored already."""
    problem = with_variants(problem, plan.variants.get(robot, {}))
    asked = tasks_of(problem, robot) if task is None else [task_of(problem, robot, task)]
    slowest = max(asked, key=lambda each: plan.tasks[each.task.name][robot].response_time)
    return RequestTiming(problem, plan.routes[robot], slowest, plan.order).timeline()


def reference_scale(problem: Problem) -> Scale:
    """T0 and M0. The reference ignores limits, `slots` among them, so it needs no order."""
    if not problem.fits_the_paper:
        return scale_under_load(problem)
    if "scale" not in problem.memo:
        plan = reference_plan(problem)
        requests = (
            RequestTiming(problem, plan, each, problem.order, waits_for_slots=False)
            for each in robot_tasks(problem)
        )
        time = math.hypot(*(request.response_time for request in requests))
        used = machine_memory(problem, plan)
        problem.memo["scale"] = Scale.of_reference(time, fullest_robot(problem, used))
    scale: Scale = problem.memo["scale"]
    return scale


def _checked_plan(
    problem: Problem,
    assignment: Mapping[str, str],
    order: Sequence[str] | None,
    routes: Routes | None = None,
    users: Sequence[str] = (),
    shares: Shares | None = None,
) -> tuple[str, ...]:
    if "plannable" not in problem.memo:
        problem.check_plannable()
        problem.memo["plannable"] = True
    for name, host in assignment.items():
        check_name(name, problem.algorithms, "algorithm")
        if not problem.is_under_load or not problem.users_of(name):
            check_host(problem, name, host)
    for name in problem.algorithms:
        if name not in assignment:
            raise ProblemError(f"the plan gives '{name}' no host; give every algorithm one")
    check_routes(routes, problem.algorithms)
    for robot in routes or ():
        check_name(robot, problem.robots, "robot", ("routes",))
    if problem.is_under_load:
        every = routes_of(problem, assignment, with_first_shares(routes or {}, shares))
        _check_hosts(problem, {robot: every[robot] for robot in users or every})
    elif exceptions(assignment, routes or {}):
        raise ProblemError("robots have hosts of their own only with 'queueing: true'", ("routes",))
    return _checked_order(problem, order) if order else problem.order


def _whole_shares(problem: Problem, routes: Routes, shares: Shares) -> Shares:
    """Checks their robots and hosts, and gives each route all that its task needs."""
    found: dict[str, dict[str, tuple[Share, ...]]] = {task: {} for task in shares}
    for task, robots in shares.items():
        for robot, dealt in robots.items():
            place = "shares", task, robot
            check_name(robot, problem.robots, "robot", place)
            asked = task_of(problem, robot, task)
            if len(dealt) > 1 and not asked.rate:
                raise ProblemError(f"{robot} has no frames to deal; give it a 'rate'", place)
            usual = route_of(asked, routes)
            found[task][robot] = tuple(
                Share({n: x.route.get(n, host) for n, host in usual.items()}, x.share)
                for x in dealt
            )
            for index, each in enumerate(found[task][robot]):
                try:
                    _check_hosts(problem, {robot: each.route})
                except ProblemError as error:
                    raise ProblemError(error.cause, (*place, index, "route")) from None
    return found


def _check_hosts(problem: Problem, routes: Routes) -> None:
    for name, algorithm in problem.algorithms.items():
        hosts = {robot: route[name] for robot, route in routes.items() if name in route}
        usable = set(problem.hosts_for(name))
        for robot, host in hosts.items():
            if host not in usable:
                check_own_host(problem, name, host, robot)
        machines = sorted({machine_of(host, robot) for robot, host in hosts.items()})
        if algorithm.has_one_host and len(machines) > 1:
            raise ProblemError(
                f"'{name}' keeps state for all robots, and the plan has it on {machines[0]} and "
                f"{machines[1]}; give it one host, or 'state: none' if any copy will do"
            )


def _checked_order(problem: Problem, order: Sequence[str]) -> tuple[str, ...]:
    for name in order:
        check_name(name, problem.algorithms, "algorithm", ("order",))
    if sorted(order) != sorted(problem.algorithms):
        raise ProblemError("name every algorithm exactly once", ("order",))
    position = {name: index for index, name in enumerate(order)}
    for name in order:
        for earlier in problem.algorithms[name].after:
            if position[earlier] > position[name]:
                raise ProblemError(f"'{name}' needs '{earlier}'; put that first", ("order",))
    return tuple(order)
