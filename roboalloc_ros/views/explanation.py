"""An explanation in words, for the terminal, for JSON and for the report."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.figures import finite
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.loads import bottleneck_of
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.solver.explain import Explanation, SlowestRequest, TimeShare
from roboalloc_ros.views import text
from roboalloc_ros.views.load_tables import tasks_view
from roboalloc_ros.views.placement_words import (
    MOST_REPEATS,
    SHARE_KINDS,
    PlacementRow,
    followers_of,
    placement_rows,
    why_there,
)
from roboalloc_ros.views.planned_tasks import (
    counts_staleness,
    name_of_t,
    shows_tasks,
    weights_sentence,
)
from roboalloc_ros.views.variant_choices import why_that_variant

PLACEMENT_HEADERS = ("algorithm", "host", "why there", "next best", "would cost", "found by")
SHARE_HEADERS = ("where", "time", "share", "of which")
_LEGEND = (
    "Costs are changes in the fleet's {}, the fullest robot's memory M, and the objective. "
    "A single move leaves every other algorithm in place; a re-solve lets them follow."
)
_PROVEN = "Proven: no way of running that algorithm elsewhere costs less."
_SHARES_SHOWN = 8
_VIOLATIONS_SHOWN = _TASKS_TOLD = 8


def share_rows(request: SlowestRequest) -> list[tuple[str, str, str, str]]:
    parts = [(_where(s), s.seconds, _made_of(s)) for s in request.shares[:_SHARES_SHOWN]]
    if rest := request.shares[_SHARES_SHOWN:]:
        parts.append((f"{len(rest)} others", sum(share.seconds for share in rest), ""))
    return [(at, format_seconds(s), f"{s / request.seconds:.0%}", of) for at, s, of in parts]


def bottleneck(explanation: Explanation) -> str:
    return " ".join(bottleneck_lines(explanation))


def bottleneck_lines(explanation: Explanation) -> list[str]:
    """On the link or machine that limits each task's slowest robot, and on the fullest resource."""
    plan = explanation.plan
    told = [_why_so_long(plan, each) for each in explanation.tasks[:_TASKS_TOLD]]
    if any(each.shares for each in explanation.tasks) and (fullest := bottleneck_of(plan.loads)):
        told.append(fullest)
    return told


def _why_so_long(plan: Evaluation, request: SlowestRequest) -> str:
    robot, total = request.robot, request.seconds
    for_task = f" for {request.task}" if len(plan.tasks) > 1 else ""
    if total == math.inf:
        why = "no chain of links joins the machines of its request"
        return f"{robot} gets no answer{for_task}: {why}."
    waits = f"{robot} waits {format_seconds(total)}{for_task}"
    if len(plan.tasks[request.task]) > 1:
        waits = f"The slowest robot{for_task}, {robot}, waits {format_seconds(total)}"
    if not request.shares:
        return f"{waits}."
    top = request.shares[0]
    cause = f"computing on {top.machines[0]}" if top.machines else "waiting for other requests"
    if len(top.machines) == 2:
        kind = "latency" if top.latency >= top.seconds / 2 else "bandwidth"
        cause = f"the link between {' and '.join(top.machines)}, mostly for its {kind}"
    return f"{waits}. The largest part, {top.seconds / total:.0%}, is {cause}."


def explanation_view(
    problem: Problem, explanation: Explanation, title: str
) -> Iterator[RenderableType]:
    """For a terminal. Sentences go under each algorithm, as six columns would not fit."""
    plan, problem = explanation.plan, explanation.problem or problem
    name = "staleness T" if counts_staleness(plan.tasks) else "T"
    figures = f"{name} = {format_seconds(plan.time)}, M = {format_bytes(plan.memory)}"
    yield text.cell(f"{title}, for objective {plan.objective}: {figures}", "bold")
    for violation in plan.violations[:_VIOLATIONS_SHOWN]:
        yield text.cell(f"It breaks a limit: {violation}.", "red")
    if more := len(plan.violations[_VIOLATIONS_SHOWN:]):
        yield text.cell(f"It breaks {more} more, which --json lists.", "red")
    yield ""
    if shows_tasks(problem):
        yield from (tasks_view(plan.tasks), "")
    if explanation.variants:
        yield from (text.cell(why_that_variant(each)) for each in explanation.variants)
        yield ""
    yield from _placement_lines(placement_rows(problem, explanation))
    yield from ("", text.cell(legend_for(explanation), "dim"))
    if len(explanation.tasks) == 1:
        yield from _time_spent(explanation.tasks[0], bottleneck(explanation))
        return
    for each in explanation.tasks:
        yield from _time_spent(each, _why_so_long(plan, each))
    if fullest := bottleneck_of(plan.loads):
        yield from ("", text.cell(fullest, "bold"))


def legend_for(explanation: Explanation) -> str:
    tasks, proven = explanation.plan.tasks, "" if explanation.guesses else _PROVEN
    return " ".join(
        filter(None, (_LEGEND.format(name_of_t(tasks)), proven, weights_sentence(tasks)))
    )


def _time_spent(request: SlowestRequest, heading: str) -> Iterator[RenderableType]:
    yield from ("", text.cell(heading, "bold"))
    if request.shares:
        yield text.table(SHARE_HEADERS, share_rows(request), right=("time", "share"))


def _placement_lines(rows: list[PlacementRow]) -> Iterator[RenderableType]:
    """A reason that many rows share is given once, at the end, above all of them."""
    by_reason: dict[str, list[PlacementRow]] = {}
    for row in rows:
        by_reason.setdefault(row.why, []).append(row)
    common = {why: each for why, each in by_reason.items() if len(each) > MOST_REPEATS}
    for row in rows:
        if row.why not in common:
            yield _heading(row)
            yield from (text.cell(f"  {line}") for line in (row.why, _next_best(row)) if line)
    for why, sharing in common.items():
        yield from ("", text.cell(f"{why} That goes for each of these:"))
        for row in sharing:
            yield text.cell("  ") + _heading(row) + text.cell(f". {_next_best(row)}".rstrip())


def _heading(row: PlacementRow) -> Text:
    return text.cell(row.algorithm, "bold") + text.cell(" on ") + text.cell(row.host, "bold")


def _next_best(row: PlacementRow) -> str:
    return f"Next best: {row.next_best}; {row.cost} ({row.basis})." if row.next_best else ""


def to_json(problem: Problem, explanation: Explanation) -> dict[str, Any]:
    """The fields that `explain --json` adds to a plan's own, in seconds and bytes."""
    plan, problem = explanation.plan, explanation.problem or problem
    return {
        "why_variants": [x._asdict() | {"why": why_that_variant(x)} for x in explanation.variants],
        "algorithms": {
            each.algorithm: {
                "host": each.host,
                "why": why_there(problem, explanation, each),
                "critical": each.critical,
                "other_hosts": each.other_hosts,
                "hosts_tried": each.hosts_tried,
                "proven": each.proven,
                "single_move": _alternative_json(plan, each.algorithm, each.move),
                "next_best": _alternative_json(plan, each.algorithm, each.next_best),
            }
            for each in explanation.placements
        },
        "bottleneck": _request_json(explanation.slowest_request, bottleneck(explanation)),
        "bottlenecks": {x.task: _request_json(x, _why_so_long(plan, x)) for x in explanation.tasks},
    }


def _request_json(request: SlowestRequest, summary: str) -> dict[str, Any]:
    return {
        "robot": request.robot,
        "task": request.task,
        "summary": summary,
        "shares": [
            {
                "kind": SHARE_KINDS[len(share.machines)],
                "machines": list(share.machines),
                "seconds": share.seconds,
                "latency": share.latency,
            }
            for share in request.shares
        ],
    }


def _alternative_json(plan: Evaluation, name: str, other: Evaluation | None) -> Any:
    if other is None:
        return None
    return {
        "host": other.assignment[name],
        "value": finite(other.value),
        "time": finite(other.time),
        "memory": other.memory,
        "also_moves": followers_of(plan, other, name),
        "violations": list(other.violations),
    }


def _where(share: TimeShare) -> str:
    return f"{SHARE_KINDS[len(share.machines)]} {' - '.join(share.machines)}".rstrip()


def _made_of(share: TimeShare) -> str:
    if len(share.machines) < 2:
        return "computing" if share.machines else "waiting for other requests"
    sending = max(share.seconds - share.latency, 0)
    return f"latency {format_seconds(share.latency)}, sending {format_seconds(sending)}"
