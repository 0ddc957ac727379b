"""Why each algorithm is on its host, and what the next best would cost, in words."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import GUESSED
from roboalloc_ros.model.routes import hosts_serving, machine_of, served_by
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver.explain import Explanation, Placement, shares
from roboalloc_ros.views.load_words import rate_text, robot_list, spread_text

MOST_REPEATS = 3
SHARE_KINDS = ("queues", "machine", "link")


class PlacementRow(NamedTuple):
    """Why one algorithm is on its host, and what the next best would cost, in words."""

    algorithm: str
    host: str
    why: str
    next_best: str
    cost: str
    basis: str


def placement_rows(problem: Problem, explanation: Explanation) -> list[PlacementRow]:
    """A row for each algorithm. Where many rows would say the same, one at the end names them."""
    rows = [_row(problem, explanation, placement) for placement in explanation.placements]
    alike: dict[PlacementRow, list[str]] = {}
    for row in rows:
        alike.setdefault(row._replace(algorithm=""), []).append(row.algorithm)
    folded = {row: names for row, names in alike.items() if len(names) > MOST_REPEATS}
    return [
        *(row for row in rows if row._replace(algorithm="") not in folded),
        *(row._replace(algorithm=", ".join(names)) for row, names in folded.items()),
    ]


def _row(problem: Problem, explanation: Explanation, placement: Placement) -> PlacementRow:
    plan, other, name = explanation.plan, placement.next_best, placement.algorithm
    why = why_there(problem, explanation, placement)
    hosts = spread_text(plan.routes, name, placement.host, plan.shares)
    if other is None or not other.feasible:
        return PlacementRow(name, hosts, why, "", "", "")
    next_best = spread_text(other.routes, name, other.assignment[name], other.shares)
    if followers := list(followers_of(plan, other, name)):
        named = " and ".join(followers) if len(followers) < 3 else f"{len(followers)} others"
        next_best += f", moving {named} too"
    return PlacementRow(
        name,
        hosts,
        why,
        next_best,
        _cost(plan, other),
        _basis(placement, bool(explanation.guesses)),
    )


def followers_of(plan: Evaluation, other: Evaluation, name: str) -> dict[str, str]:
    return {n: h for n, h in other.assignment.items() if n != name and h != plan.assignment[n]}


def _basis(placement: Placement, is_guessed: bool) -> str:
    if is_guessed:
        return f"{'re-solve' if placement.resolved else 'single move'}, on guessed figures"
    if placement.resolved:
        return "re-solve, proven" if placement.proven else "re-solve, not proven"
    if placement.hosts_tried < placement.other_hosts:
        return f"single move, {placement.hosts_tried} of {placement.other_hosts} hosts tried"
    return "single move"


def _same(figure: float, other: float) -> bool:
    return math.isclose(figure, other, rel_tol=1e-9)


def _cost(plan: Evaluation, other: Evaluation) -> str:
    def change(label: str, before: float, after: float, form: Callable[[float], str]) -> str:
        if before == math.inf:
            return f"{label} becomes finite"
        return f"{label} {'+' if after > before else '-'}{form(abs(after - before))}"

    figures: list[tuple[str, float, float, Callable[[float], str]]] = [
        ("T", plan.time, other.time, format_seconds),
        ("M", plan.memory, other.memory, format_bytes),
    ]
    if plan.value:
        figures.append(("objective", plan.value, other.value, lambda d: _percent(d / plan.value)))
    return ", ".join(change(*each) for each in figures if not _same(*each[1:3])) or "no change"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{share * 100:.2g}%"


def why_there(problem: Problem, explanation: Explanation, placement: Placement) -> str:
    plan, other, name = explanation.plan, placement.next_best, placement.algorithm
    if not placement.other_hosts:
        if problem.algorithms[name].allowed is None:
            return "It has a runtime on no other host."
        return "'allowed' admits no other host on which it can run, or an operator has pinned it."
    if guessed := _guessed_hosts(problem, name, (plan, other or plan)):
        return f"Its runtime on {guessed} is only guessed, so its hosts cannot be compared yet."
    if other is None:
        if explanation.guesses:
            return "No plan was found that has it elsewhere and keeps the limits."
        no_other = "No plan with it elsewhere keeps the limits."
        return no_other if placement.proven else "Time ran out before another host was tried."
    host = other.assignment[name]
    if not other.feasible:
        claim = "No plan with it elsewhere keeps" if placement.proven else "No move tried keeps"
        return f"{claim} the limits. Moved to {host}, {other.violations[0]}."
    if not plan.feasible:
        return f"This plan breaks a limit; one with it on {host} keeps them all."
    if _same(other.value, plan.value):
        return f"A tie: the objective is the same with it on {host}."
    if other.value < plan.value:
        return f"This is not its best host: the plan is better with it on {host}."
    slower = other.time > plan.time and plan.objective != "memory"
    if slower and (plan.objective == "time" or _time_grows_more(plan, other)):
        return _why_slower(problem, plan, other, name)
    here, there = format_bytes(plan.memory), format_bytes(other.memory)
    return f"It spares robot memory: the fullest holds {here}, not {there} as on {host}."


def _guessed_hosts(problem: Problem, name: str, plans: Iterable[Evaluation]) -> str:
    served = (x for plan in plans for x in hosts_serving(plan.routes, plan.shares, name).items())
    machines = {machine_of(host, r) for host, robots in served for r in robots}
    known = problem.provenance
    guessed = [m for m in machines if known.of_runtime(name, problem.machines[m]) == GUESSED]
    return robot_list(guessed, 0) if guessed else ""


def _time_grows_more(plan: Evaluation, other: Evaluation) -> bool:
    return other.time * plan.memory >= other.memory * plan.time


def _why_slower(problem: Problem, plan: Evaluation, other: Evaluation, name: str) -> str:
    """Compare the critical paths of the request that loses most."""
    task, robot = _greatest_loser(plan, other)
    waits = [each.tasks[task][robot].response_time for each in (plan, other)]
    host = other.routes[robot].get(name, other.assignment[name])
    if fresher := _why_fresher(plan, other, task, robot):
        return fresher
    if task != problem.task_names[name]:
        here, there = map(format_seconds, waits)
        return f"It spares {task}: {robot} waits {here} for that, not {there} as with it on {host}."
    links = [_spent(problem, each, robot, task, "link") for each in (plan, other)]
    runs = [_runtime(problem, name, each, robot) for each in (plan, other)]
    queues = [_spent(problem, each, robot, task, "queues") for each in (plan, other)]
    work = [waits[each] - links[each] - queues[each] for each in (0, 1)]
    otherwise = max(links[1] - links[0], work[1] - work[0])
    if problem.is_under_load and queues[1] - queues[0] > otherwise:
        here, there = map(format_seconds, queues)
        how = (
            "It spreads the load" if len(served_by(plan.routes, name)) > 1 else "It avoids a queue"
        )
        without = f"as without {plan.assignment[name]}"
        return f"{how}: {robot} waits {here} for other requests, not {there} {without}."
    if links[1] - links[0] >= work[1] - work[0]:
        here, there = map(format_seconds, links)
        return f"It saves transfers: {robot} spends {here} on links, not {there} as on {host}."
    if runs[1] - runs[0] >= (work[1] - work[0]) / 2:
        here, there = map(format_seconds, runs)
        return f"It runs faster here: {here}, not {there} as on {host}."
    here, there = map(format_seconds, work)
    return f"It saves computing: {robot} waits {here} for it and others, not {there} as on {host}."


def _why_fresher(plan: Evaluation, other: Evaluation, task: str, robot: str) -> str:
    """Empty unless more results, rather than quicker ones, are most of the gain."""
    here, there = plan.tasks[task][robot], other.tasks[task][robot]
    lag = (there.cost - there.response_time) - (here.cost - here.response_time)
    if not here.counts_staleness or not lag > max(there.response_time - here.response_time, 0):
        return ""
    rates = f"{rate_text(here.rate)} results a second, not {rate_text(there.rate)}"
    stale = f"{format_seconds(here.staleness)}, not {format_seconds(there.staleness)}"
    whose = f" of {task}" if len(plan.tasks) > 1 else ""
    return f"It serves more frames{whose}: {robot} gets {rates}, at a staleness of {stale}."


def _greatest_loser(plan: Evaluation, other: Evaluation) -> tuple[str, str]:
    """The task and the robot, by the weights of T."""
    losses = {
        (task, robot): (other.tasks[task][robot].cost - each.cost) * each.weight
        for task, robots in plan.tasks.items()
        for robot, each in robots.items()
    }
    return max(losses, key=losses.__getitem__)


def _spent(problem: Problem, plan: Evaluation, robot: str, task: str, kind: str) -> float:
    parts = shares(problem, plan, robot, task)
    return sum(each.seconds for each in parts if SHARE_KINDS[len(each.machines)] == kind)


def _runtime(problem: Problem, name: str, plan: Evaluation, robot: str) -> float:
    host = plan.routes[robot].get(name, plan.assignment[name])
    machine = problem.machines[robot if host == REQUESTER else host]
    return problem.algorithms[name].runtime_on(machine) or 0.0
