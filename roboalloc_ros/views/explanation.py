"""An explanation in words, for the terminal, for JSON and for the report."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rich.console import RenderableType

from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.figures import finite
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver.explain import Explanation, Placement, Share, shares
from roboalloc_ros.views import text

PLACEMENT_HEADERS = ("algorithm", "host", "why there", "next best", "would cost", "found by")
SHARE_HEADERS = ("where", "time", "share", "of which")
LEGEND = (
    "Costs are changes in the fleet's time T, the fullest robot's memory M, and the objective. "
    "A single move leaves every other algorithm in place; a re-solve lets them follow. "
    "Proven: no way of running that algorithm elsewhere costs less."
)
_SHARES_SHOWN = 8


class PlacementRow(NamedTuple):
    """Why one algorithm is on its host, and what the next best would cost, in words."""

    algorithm: str
    host: str
    why: str
    next_best: str
    cost: str
    basis: str


def placement_rows(problem: Problem, explanation: Explanation) -> list[PlacementRow]:
    return [_row(problem, explanation, placement) for placement in explanation.placements]


def share_rows(explanation: Explanation) -> list[tuple[str, str, str, str]]:
    total = explanation.plan.response_times[explanation.slowest]
    parts = [(_where(s), s.seconds, _made_of(s)) for s in explanation.shares[:_SHARES_SHOWN]]
    if rest := explanation.shares[_SHARES_SHOWN:]:
        parts.append((f"{len(rest)} others", sum(share.seconds for share in rest), ""))
    return [(at, format_seconds(s), f"{s / total:.0%}", made_of) for at, s, made_of in parts]


def bottleneck(explanation: Explanation) -> str:
    """One sentence on the link or machine that limits the slowest robot."""
    robot = explanation.slowest
    total = explanation.plan.response_times[robot]
    if total == math.inf:
        return f"{robot} gets no answer: no chain of links joins the machines of its request."
    waits = f"{robot} waits {format_seconds(total)}"
    if len(explanation.plan.response_times) > 1:
        waits = f"The slowest robot, {robot}, waits {format_seconds(total)}"
    if not explanation.shares:
        return f"{waits}."
    top = explanation.shares[0]
    cause = f"computing on {top.machines[0]}"
    if len(top.machines) == 2:
        kind = "latency" if top.latency >= top.seconds / 2 else "bandwidth"
        cause = f"the link between {' and '.join(top.machines)}, mostly for its {kind}"
    return f"{waits}. The largest part, {top.seconds / total:.0%}, is {cause}."


def explanation_view(
    problem: Problem, explanation: Explanation, title: str
) -> Iterator[RenderableType]:
    """For a terminal. Sentences go under each algorithm, as six columns would not fit."""
    plan = explanation.plan
    figures = f"T = {format_seconds(plan.time)}, M = {format_bytes(plan.memory)}"
    yield text.cell(f"{title}, for objective {plan.objective}: {figures}", "bold")
    yield from (text.cell(f"It breaks a limit: {each}.", "red") for each in plan.violations)
    yield ""
    for row in placement_rows(problem, explanation):
        yield text.cell(row.algorithm, "bold") + text.cell(" on ") + text.cell(row.host, "bold")
        yield text.cell(f"  {row.why}")
        if row.next_best:
            yield text.cell(f"  Next best: {row.next_best}; {row.cost} ({row.basis}).")
    yield from ("", text.cell(LEGEND, "dim"), "", text.cell(bottleneck(explanation), "bold"))
    if explanation.shares:
        yield text.table(SHARE_HEADERS, share_rows(explanation), right=("time", "share"))


def to_json(problem: Problem, explanation: Explanation) -> dict[str, Any]:
    """The fields that `explain --json` adds to a plan's own, in seconds and bytes."""
    plan = explanation.plan
    return {
        "algorithms": {
            each.algorithm: {
                "host": each.host,
                "why": _why(problem, explanation, each),
                "critical": each.critical,
                "other_hosts": each.other_hosts,
                "hosts_tried": each.hosts_tried,
                "proven": each.proven,
                "single_move": _alternative_json(plan, each.algorithm, each.move),
                "next_best": _alternative_json(plan, each.algorithm, each.next_best),
            }
            for each in explanation.placements
        },
        "bottleneck": {
            "robot": explanation.slowest,
            "summary": bottleneck(explanation),
            "shares": [
                {
                    "kind": "link" if len(share.machines) == 2 else "machine",
                    "machines": list(share.machines),
                    "seconds": share.seconds,
                    "latency": share.latency,
                }
                for share in explanation.shares
            ],
        },
    }


def _alternative_json(plan: Evaluation, name: str, other: Evaluation | None) -> Any:
    if other is None:
        return None
    return {
        "host": other.assignment[name],
        "value": finite(other.value),
        "time": finite(other.time),
        "memory": other.memory,
        "also_moves": _followers(plan, other, name),
        "violations": list(other.violations),
    }


def _row(problem: Problem, explanation: Explanation, placement: Placement) -> PlacementRow:
    plan, other, name = explanation.plan, placement.next_best, placement.algorithm
    why = _why(problem, explanation, placement)
    if other is None or not other.feasible:
        return PlacementRow(name, placement.host, why, "", "", "")
    next_best = other.assignment[name]
    if followers := list(_followers(plan, other, name)):
        named = " and ".join(followers) if len(followers) < 3 else f"{len(followers)} others"
        next_best += f", moving {named} too"
    return PlacementRow(name, placement.host, why, next_best, _cost(plan, other), _basis(placement))


def _followers(plan: Evaluation, other: Evaluation, name: str) -> dict[str, str]:
    return {n: h for n, h in other.assignment.items() if n != name and h != plan.assignment[n]}


def _basis(placement: Placement) -> str:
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


def _why(problem: Problem, explanation: Explanation, placement: Placement) -> str:
    plan, other, name = explanation.plan, placement.next_best, placement.algorithm
    if not placement.other_hosts:
        if problem.algorithms[name].allowed is None:
            return "It has a runtime on no other host."
        return "'allowed' admits no other host on which it can run, or an operator has pinned it."
    if other is None:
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


def _time_grows_more(plan: Evaluation, other: Evaluation) -> bool:
    return other.time * plan.memory >= other.memory * plan.time


def _why_slower(problem: Problem, plan: Evaluation, other: Evaluation, name: str) -> str:
    """Compare the critical paths of the robot that loses most."""
    robot = max(problem.robots, key=lambda r: other.response_times[r] - plan.response_times[r])
    waits = [each.response_times[robot] for each in (plan, other)]
    links = [_on_links(problem, each, robot) for each in (plan, other)]
    runs = [_runtime(problem, name, each.assignment[name], robot) for each in (plan, other)]
    work = [wait - on_links for wait, on_links in zip(waits, links, strict=True)]
    host = other.assignment[name]
    if links[1] - links[0] >= work[1] - work[0]:
        here, there = map(format_seconds, links)
        return f"It saves transfers: {robot} spends {here} on links, not {there} as on {host}."
    if runs[1] - runs[0] >= (work[1] - work[0]) / 2:
        here, there = map(format_seconds, runs)
        return f"It runs faster here: {here}, not {there} as on {host}."
    here, there = map(format_seconds, work)
    return f"It saves computing: {robot} waits {here} for it and others, not {there} as on {host}."


def _on_links(problem: Problem, plan: Evaluation, robot: str) -> float:
    return sum(share.seconds for share in shares(problem, plan, robot) if len(share.machines) == 2)


def _runtime(problem: Problem, name: str, host: str, robot: str) -> float:
    machine = problem.machines[robot if host == REQUESTER else host]
    return problem.algorithms[name].runtime_on(machine) or 0.0


def _where(share: Share) -> str:
    return f"{'link' if len(share.machines) == 2 else 'machine'} {' - '.join(share.machines)}"


def _made_of(share: Share) -> str:
    if len(share.machines) == 1:
        return "computing"
    sending = max(share.seconds - share.latency, 0)
    return f"latency {format_seconds(share.latency)}, sending {format_seconds(sending)}"
