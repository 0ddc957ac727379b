"""Plans, comparisons and Pareto fronts as terminal tables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from roboalloc_ros.model.costs.usage import hosting
from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import most_urgent
from roboalloc_ros.model.routes import hosts_serving, machine_of
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.model.variants import unfolded_plan
from roboalloc_ros.solver import Front, Result
from roboalloc_ros.views import load_words, text
from roboalloc_ros.views.load_tables import loads_view, tasks_view
from roboalloc_ros.views.planned_tasks import (
    NO_WAITS,
    counts_staleness,
    name_of_t,
    shows_tasks,
    weights_sentence,
)
from roboalloc_ros.views.sources import runtime_text
from roboalloc_ros.views.variant_choices import qualities_view
from roboalloc_ros.views.variant_words import variants_view

_MOST_ROBOTS_LISTED = 12
_MOST_HOSTS_NAMED = _MOST_TASKS_NAMED = 4
_OF_STALENESS = " (T is made of staleness)"
_LI_NOTE = "li is Li et al. 2018 as the paper describes it: time alone, no memory, no return trip."


def format_value(objective: str, value: float) -> str:
    """An objective's value in its own unit."""
    if not math.isfinite(value):
        return "-"
    if objective == "balanced":
        return f"{value:.4f}"
    return format_seconds(value) if objective == "time" else format_bytes(value)


def format_gap(gap: float) -> str:
    return f"{gap:.2%}" if gap >= 1e-4 else "under 0.01%"


def result_view(problem: Problem, result: Result) -> Iterator[RenderableType]:
    if result.assignment:
        yield from _plan_tables(*unfolded_plan(problem, result))
        yield from variants_view(result.variants)
        yield from _figures(problem, result)
    yield _verdict(result)
    yield from (text.cell(f"note: {note}", "yellow") for note in result.notes)
    if result.method == "li":
        yield text.cell(_LI_NOTE, "dim")


def evaluation_view(problem: Problem, plan: Evaluation) -> Iterator[RenderableType]:
    yield from _plan_tables(*unfolded_plan(problem, plan))
    yield from variants_view(plan.variants)
    yield from _figures(problem, plan)
    if plan.feasible:
        yield text.cell("feasible: the plan keeps every limit", "green")
    for violation in plan.violations[:_MOST_ROBOTS_LISTED]:
        yield text.cell(f"infeasible: {violation}", "red")
    if more := len(plan.violations[_MOST_ROBOTS_LISTED:]):
        yield text.cell(f"and {more} more, which --json lists", "red")


def comparison_view(results: Sequence[Result]) -> Iterator[RenderableType]:
    """The exact result comes first."""
    exact, known = results[0], max((each.tasks for each in results), key=len)
    tasks = list(known)[:_MOST_TASKS_NAMED] if len(known) > 1 else []
    is_fresh = counts_staleness(known)
    worst = _worst_headers(tasks, is_fresh) if tasks or is_fresh else []
    figures = ("value", "above exact", "T", *worst, "M", "solved in")
    title = f"Objective: {exact.objective}{_OF_STALENESS * is_fresh}"
    table = text.table(("method", "status", *figures, "hosts"), title=title, right=figures)
    for each in results:
        comparable = each is not exact and each.feasible and exact.feasible and exact.value > 0
        text.add_row(
            table,
            each.method,
            each.status,
            format_value(each.objective, each.value),
            f"{max(each.value / exact.value - 1, 0):.1%}" if comparable else "",
            format_value("time", each.time),
            *(_worst(each, task) for task in (tasks or known if worst else ())),
            format_value("memory", each.memory),
            format_seconds(each.solve_seconds),
            _hosts(each),
            style="bold" if each is exact else "",
        )
    yield from (table, "", *variants_view(exact.variants), _verdict(exact))
    if exact.variants:
        yield text.cell("The other methods never step down to a lesser variant.", "dim")
    for reason in dict.fromkeys(each.reason for each in results[1:] if each.reason):
        methods = ", ".join(each.method for each in results[1:] if each.reason == reason)
        yield text.cell(f"{methods}: {reason}", "red")
    yield text.cell(_LI_NOTE, "dim")


def front_view(front: Front) -> Iterator[RenderableType]:
    yield from qualities_view(front.qualities)
    if not front.points:
        yield text.cell(f"no plan: {front.reason}", "red")
        return
    tasks = list(front.points[0].tasks)[:_MOST_TASKS_NAMED]
    is_fresh, is_guessed = counts_staleness(front.points[0].tasks), front.points[0].guesses
    figures, nearest = ("T", *_worst_headers(tasks, is_fresh), "M", "balanced"), front.balanced
    title = f"Pareto front{_OF_STALENESS * is_fresh}"
    table = text.table((*figures, "", "hosts"), title=title, right=figures)
    for point in front.points:
        notes = []
        if point is nearest:
            notes.append("best balance")
        if point.status != "optimal" and not is_guessed:
            notes.append("unproven")
        text.add_row(
            table,
            f"{point.time:.5g} s",
            *(_worst(point, task) for task in tasks),
            f"{point.memory / 1e6:.6g} MB",
            f"{front.scale.distance(point.time, point.memory):.4f}",
            ", ".join(notes),
            _hosts(point),
            style="bold" if point is nearest else "",
        )
    yield from (table, "")
    if front.complete:
        yield text.cell(f"complete: proven in {format_seconds(front.solve_seconds)}", "green")
    elif is_guessed:
        yield text.cell("on guessed figures: the true front may differ", "yellow")
    else:
        yield text.cell("incomplete: points may be missing; raise --time-limit", "yellow")


def _plan_tables(problem: Problem, plan: Result | Evaluation) -> Iterator[RenderableType]:
    if shows_tasks(problem):
        yield from (tasks_view(plan.tasks), "")
    has_slots = any(machine.slots for machine in problem.machines.values())
    title = "Plan, in starting order" if has_slots else "Plan"
    names = plan.order if has_slots else problem.algorithms
    if problem.is_under_load:
        headers, figures = (
            ("algorithm", "host", "runtime", "workers", "serves"),
            ("runtime", "workers"),
        )
        shared = (row for name in names for row in _rows_by_host(problem, plan, name))
        yield text.long_table(headers, shared, title=title, right=figures)
        yield from ("", _machine_table(problem, plan), "", *loads_view(plan.loads))
        return
    hosts = ((name, plan.assignment[name]) for name in names)
    rows = ((n, host, runtime_text(problem, n, hosting(problem, n, host))) for n, host in hosts)
    yield text.long_table(("algorithm", "host", "runtime"), rows, title=title, right=("runtime",))
    yield from ("", _machine_table(problem, plan), "")


def _rows_by_host(
    problem: Problem, plan: Result | Evaluation, name: str
) -> Iterator[tuple[object, ...]]:
    served = hosts_serving(plan.routes, plan.shares, name) or {plan.assignment[name]: {}}
    for number, (host, robots) in enumerate(served.items()):
        machines = {machine_of(host, robot) for robot in robots}
        workers = max((plan.staffing[name][machine] for machine in machines), default="")
        serves = load_words.served_text(robots, len(problem.robots))
        yield "" if number else name, host, runtime_text(problem, name, machines), workers, serves


def _machine_table(problem: Problem, plan: Result | Evaluation) -> Table:
    """Of a large fleet's robots it lists the slowest or busiest, the fullest, and the hosts."""
    hosted = Counter(
        m for name, host in plan.assignment.items() for m in hosting(problem, name, host)
    )
    if problem.is_under_load:
        hosted = Counter(machine for counts in plan.staffing.values() for machine in counts)
    loads = load_words.fullest_by_machine(plan.loads)
    has_times = not shows_tasks(problem)
    worst = plan.response_times if has_times else loads
    ranked = sorted(problem.robots, key=lambda robot: -worst.get(robot, 0))
    shown = {*ranked[:_MOST_ROBOTS_LISTED], max(ranked, key=plan.machine_memory.__getitem__)}
    hidden = set(ranked) - shown - set(plan.assignment.values())
    times = ["response time"] * has_times
    figures = ("algorithms", "memory", *times, *["load"] * bool(loads))
    table = text.table(("machine", "tier", *figures), title="Machines", right=figures)
    for name, machine in problem.machines.items():
        if name not in hidden:
            memory = format_bytes(plan.machine_memory[name])
            memory += f" of {format_bytes(machine.memory)}" if machine.memory < math.inf else ""
            own = [_response_time(problem, plan, name) if machine.is_robot else ""] * has_times
            load = [load_words.percent(loads.get(name, 0))] * bool(loads)
            text.add_row(table, name, machine.tier, hosted[name], memory, *own, *load)
    if hidden:
        others = f"{len(hidden)} {'quicker' if has_times else 'more'} robots"
        table.caption = text.cell(f"and {others}, which --json lists", "dim")
        table.caption_justify = "left"
    return table


def _response_time(problem: Problem, plan: Result | Evaluation, robot: str) -> str:
    """Where it has one task."""
    got = plan.tasks[most_urgent(problem, robot).task.name][robot]
    deadline = "" if got.deadline is None else f" of {format_seconds(got.deadline)}"
    return format_seconds(got.response_time) + deadline


def _figures(problem: Problem, plan: Result | Evaluation) -> Iterator[Text]:
    line = f"{name_of_t(plan.tasks)} = {format_seconds(plan.time)}"
    line += f", robot memory M = {format_bytes(plan.memory)}"
    if plan.objective == "balanced":
        line += f", balanced = {format_value(plan.objective, plan.value)}"
    yield text.cell(line, "bold")
    if problem.has_several_tasks:
        yield text.cell(weights_sentence(plan.tasks), "dim")
        if not problem.is_under_load:
            yield text.cell(NO_WAITS, "yellow")


def _verdict(result: Result) -> Text:
    if not result.feasible:
        return text.cell(f"{result.status}: {result.reason}", "red")
    took, objective = format_seconds(result.solve_seconds), result.objective
    if result.status == "optimal":
        return text.cell(f"optimal for {objective}: proven in {took}", "green")
    if result.guesses:
        return text.cell(f"feasible for {objective}, on guessed figures; took {took}", "yellow")
    who = "not proven best" if result.method == "exact" else f"the {result.method} baseline"
    bound = f"no plan is below {format_value(objective, result.bound)} for {objective}"
    return text.cell(
        f"feasible, {who}: {bound} (gap {format_gap(result.gap)}); took {took}", "yellow"
    )


def _worst_headers(tasks: Sequence[str], is_fresh: bool) -> list[str]:
    word = "stalest" if is_fresh else "slowest"
    return [f"{word} {task}" for task in tasks] if tasks[1:] else [f"{word} robot"]


def _worst(plan: Result, task: str) -> str:
    times = (each.cost for each in plan.tasks.get(task, {}).values())
    return format_value("time", max(times, default=math.inf))


def _hosts(plan: Result) -> str:
    """How many algorithms each host has, the requester's first."""
    dealt = (x.route for robots in plan.shares.values() for xs in robots.values() for x in xs)
    placed = [
        x for route in (plan.assignment, *plan.routes.values(), *dealt) for x in route.items()
    ]
    hosted = Counter(host for _, host in dict.fromkeys(placed))
    counts = sorted(hosted.items(), key=lambda c: (c[0] != REQUESTER, -c[1]))
    named = [f"{host} {count}" for host, count in counts[:_MOST_HOSTS_NAMED]]
    others = sum(count for _, count in counts[_MOST_HOSTS_NAMED:])
    if others:
        named.append(f"others {others}")
    return ", ".join(named)
