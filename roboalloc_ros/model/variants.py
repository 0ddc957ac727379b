"""A problem with variants, *unfolded* into one that has each variant as an algorithm.

There, whatever takes an algorithm's result is `after` all of its variants, and each robot needs
only its own. So variants have workers and memory of their own, and share all that follows them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from roboalloc_ros.model.parts import Algorithm, Share, Shares, Variant, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import Routes, Staffing, commonest_hosts, machine_of, routes_of
from roboalloc_ros.model.rules.accelerator_rules import VARIANT_FIGURES

Plan = TypeVar("Plan")
"""An Evaluation or a Result."""
Value = TypeVar("Value")


@dataclass(frozen=True)
class UnfoldedProblem(Problem):
    """`chosen` has each robot's variants. With None, every robot needs them all."""

    chosen: Variants | None = None
    source: Problem | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        """Its `source` has been checked."""

    def results_for(self, robot: str) -> tuple[str, ...]:
        return tuple(x for x in super().results_for(robot) if x not in self._unused(robot))

    def needed_by(self, robot: str) -> frozenset[str]:
        if ("needed", robot) not in self.memo:
            self.memo["needed", robot] = super().needed_by(robot) - self._unused(robot)
        needed: frozenset[str] = self.memo["needed", robot]
        return needed

    def renamed(self, by_algorithm: Mapping[str, Value], robot: str) -> dict[str, Value]:
        """By the names of that robot's variants."""
        own = {x.family: n for n, x in self.algorithms.items() if n not in self._unused(robot)}
        return {own.get(name, name): each for name, each in by_algorithm.items()}

    def spread_over(self, by_algorithm: Mapping[str, Value]) -> dict[str, Value]:
        """Each variant has what its algorithm has."""
        return {x: by_algorithm[name] for name in by_algorithm for x in self.members_of([name])}

    def members_of(self, families: Iterable[str]) -> tuple[str, ...]:
        return tuple(x for name in families for x in self._members.get(name, (name,)))

    def own_routes(self, assignment: Mapping[str, str], routes: Routes | None) -> Routes:
        """From a plan in the file's names."""
        assert self.source
        every = routes_of(self.source, assignment, routes)
        return {robot: self.renamed(route, robot) for robot, route in every.items()}

    def own_shares(self, shares: Shares | None) -> Shares:
        return {
            task: {
                robot: tuple(Share(self.renamed(x.route, robot), x.share) for x in dealt)
                for robot, dealt in robots.items()
            }
            for task, robots in (shares or {}).items()
        }

    def own_staffing(self, staffing: Staffing | None) -> Staffing:
        return {name: x for name, x in (staffing or {}).items() if name in self.algorithms}

    def _unused(self, robot: str) -> frozenset[str]:
        if ("unused", robot) not in self.memo:
            own = (self.chosen or {}).get(robot, {})
            others = (
                n for n, x in self.algorithms.items() if own.get(x.family, x.variant) != x.variant
            )
            self.memo["unused", robot] = frozenset(others)
        unused: frozenset[str] = self.memo["unused", robot]
        return unused

    @cached_property
    def _members(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for name, algorithm in self.algorithms.items():
            members.setdefault(algorithm.family, []).append(name)
        return members

    @cached_property
    def _all_need_all(self) -> bool:
        return False


def completed(problem: Problem, chosen: Variants | None) -> Variants:
    """For each robot, and each algorithm with variants that it needs. The default is the best."""
    varied = [each for each in problem.algorithms.values() if each.variants]
    found = {
        robot: {
            x.name: x.runnable((chosen or {}).get(robot, {}).get(x.name, "")).variant
            for x in varied
            if x.name in problem.needed_by(robot)
        }
        for robot in (problem.robots if varied else ())
    }
    return {robot: own for robot, own in found.items() if own}


def best_on(problem: Problem, routes: Routes, given: Variants | None) -> Variants:
    """Those that are `given`, and else the best that can run on each robot's host."""

    def best(algorithm: Algorithm, robot: str, host: str) -> str:
        machine = problem.machines.get(machine_of(host, robot))
        able = (
            each.variant
            for each in algorithm.runnables
            if machine and each.may_serve_on(machine) and each.runtime_on(machine) is not None
        )
        return (given or {}).get(robot, {}).get(algorithm.name) or next(able, "")

    varied = [each for each in problem.algorithms.values() if each.variants]
    return {
        robot: {x.name: best(x, robot, route[x.name]) for x in varied if x.name in route}
        for robot, route in routes.items()
    }


def best_with_a_host(problem: Problem) -> dict[str, str]:
    """By algorithm with variants."""

    def has_a_host(each: Algorithm) -> bool:
        return bool(problem.hosts_of(each, problem.users_of(each.family)))

    varied = (each for each in problem.algorithms.values() if each.variants)
    return {x.name: next(filter(has_a_host, x.runnables), x.runnables[0]).variant for x in varied}


def with_variants(problem: Problem, own: Mapping[str, str]) -> Problem:
    """As one robot has it: each algorithm is just that robot's variant, under its plain name."""
    if not problem.has_variants:
        return problem
    if (key := ("with variants", frozenset(own.items()))) not in problem.memo:
        algorithms = {
            name: replace(each.runnable(own.get(name, "")), name=name, variant="", variant_of="")
            for name, each in problem.algorithms.items()
        }
        problem.memo[key] = replace(
            problem, algorithms=algorithms, queueing=True, staffing=None, variants=None
        )
    found: Problem = problem.memo[key]
    return found


def unfolded(problem: Problem, chosen: Variants | None, *, live: bool = False) -> UnfoldedProblem:
    """With the variants that are `chosen`, or for None with all. It has no plan in force."""
    chosen = None if chosen is None else completed(problem, chosen)
    members = {name: _in_use(each, chosen) for name, each in problem.algorithms.items()}

    def names(families: Iterable[str]) -> tuple[str, ...]:
        return tuple(each.name for name in families for each in members[name])

    def pins(robot: str, own: Mapping[str, str]) -> dict[str, str]:
        variants = (chosen or {}).get(robot, {})
        return {problem.algorithms[n].runnable(variants.get(n, "")).name: own[n] for n in own}

    tasks = problem.live_tasks if live else problem.planned_tasks
    fields: dict[str, Any] = {x.name: getattr(problem, x.name) for x in dataclasses.fields(Problem)}
    fields |= dict.fromkeys(("plan", "routes", "shares", "staffing", "variants"))
    fields["algorithms"] = {
        x.name: replace(x, after=names(x.after)) for each in members.values() for x in each
    }
    fields["machines"] = {
        name: replace(x, needs=x.needs and names(x.needs), pins=x.pins and pins(name, x.pins))
        for name, x in problem.machines.items()
    }
    fields["tasks"] = {n: replace(x, algorithms=names(x.algorithms)) for n, x in tasks.items()}
    fields["queueing"] = True
    return UnfoldedProblem(**fields, chosen=chosen, source=problem)


def _in_use(algorithm: Algorithm, chosen: Variants | None) -> list[Algorithm]:
    if chosen is None or not algorithm.variants:
        return list(algorithm.runnables)
    used = {own.get(algorithm.name) for own in chosen.values()}
    able = [each for each in algorithm.runnables if each.runtime] or algorithm.runnables
    return [each for each in algorithm.runnables if each.variant in used] or [able[0]]


def with_figures(algorithm: Algorithm, runnables: Mapping[str, Algorithm]) -> Algorithm:
    """Each of its variants that is among `runnables` gets the figures that it has there."""
    if not algorithm.variants:
        return runnables.get(algorithm.name, algorithm)
    variants = dict(algorithm.variants)
    for each in (runnables[x.name] for x in algorithm.runnables if x.name in runnables):
        keys = dict(variants[each.variant].keys)
        for key in (*VARIANT_FIGURES, "output", "is_class"):
            if key == "runtime" or key in keys or getattr(each, key) or getattr(algorithm, key):
                keys[key] = getattr(each, key)
        if each.narrowed is not None:
            keys["allowed"] = each.narrowed
        variants[each.variant] = Variant(variants[each.variant].quality, keys)
    return replace(algorithm, variants=variants)


def with_runnables(problem: Problem, change: Callable[[Algorithm], Algorithm]) -> Problem:
    """With the figures that `change` gives each algorithm or variant."""
    changed = {name: change(each) for name, each in problem.runnables.items()}
    algorithms = {name: with_figures(each, changed) for name, each in problem.algorithms.items()}
    return replace(problem, algorithms=algorithms)


def folded_plan(problem: UnfoldedProblem, plan: Plan) -> Plan:
    """In the file's names. Only `staffing` and `loads` keep those of the variants."""
    source, was = problem.source, vars(plan)
    assert source
    if not was["assignment"]:
        return plan

    def plain(route: Mapping[str, str]) -> dict[str, str]:
        return {problem.algorithms[name].family: host for name, host in route.items()}

    routes = {robot: plain(route) for robot, route in was["routes"].items()}
    return _with_routes(
        plan,
        lambda route, robot: plain(route),
        assignment=commonest_hosts(routes, plain(was["assignment"])),
        order=tuple(dict.fromkeys(problem.algorithms[name].family for name in was["order"])),
        staffing={name: {} for name in source.algorithms} | dict(was["staffing"]),
        variants=problem.chosen,
    )


def unfolded_plan(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """As they are run, so that each variant can be shown or timed like any algorithm."""
    was = vars(plan)
    if not (problem.has_variants and was["assignment"]):
        return problem, plan
    run = unfolded(problem, was["variants"])
    routes = {robot: run.renamed(route, robot) for robot, route in was["routes"].items()}
    return run, _with_routes(
        plan,
        run.renamed,
        assignment=commonest_hosts(routes, run.spread_over(was["assignment"])),
        order=run.members_of(was["order"]),
        staffing=run.own_staffing(was["staffing"]),
        variants={},
    )


def mean_quality(problem: Problem, chosen: Variants) -> float:
    """Over all robots and their algorithms with variants."""
    found = [
        problem.algorithms[n].variants[x].quality for own in chosen.values() for n, x in own.items()
    ]
    return sum(found) / max(len(found), 1)


def _with_routes(
    plan: Any, rename: Callable[[Mapping[str, str], str], dict[str, str]], **changes: Any
) -> Any:
    def of_task(robot: str, figures: Any) -> Any:
        shares = tuple(Share(rename(x.route, robot), x.share) for x in figures.shares)
        return replace(figures, route=rename(figures.route, robot), shares=shares)

    return replace(
        plan,
        routes={robot: rename(route, robot) for robot, route in plan.routes.items()},
        tasks={
            t: {r: of_task(r, x) for r, x in robots.items()} for t, robots in plan.tasks.items()
        },
        **changes,
    )
