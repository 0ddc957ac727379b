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
from roboalloc_ros.solver.explain import Explanation, Share
from roboalloc_ros.views import text
from roboalloc_ros.views.placement_words import (
    MOST_REPEATS,
    SHARE_KINDS,
    PlacementRow,
    followers_of,
    placement_rows,
    why_there,
)

PLACEMENT_HEADERS = ("algorithm", "host", "why there", "next best", "would cost", "found by")
SHARE_HEADERS = ("where", "time", "share", "of which")
LEGEND = (
    "Costs are changes in the fleet's time T, the fullest robot's memory M, and the objective. "
    "A single move leaves every other algorithm in place; a re-solve lets them follow. "
    "Proven: no way of running that algorithm elsewhere costs less."
)
_SHARES_SHOWN = 8
_VIOLATIONS_SHOWN = 8


def share_rows(explanation: Explanation) -> list[tuple[str, str, str, str]]:
    total = explanation.plan.response_times[explanation.slowest]
    parts = [(_where(s), s.seconds, _made_of(s)) for s in explanation.shares[:_SHARES_SHOWN]]
    if rest := explanation.shares[_SHARES_SHOWN:]:
        parts.append((f"{len(rest)} others", sum(share.seconds for share in rest), ""))
    return [(at, format_seconds(s), f"{s / total:.0%}", made_of) for at, s, made_of in parts]


def bottleneck(explanation: Explanation) -> str:
    """On the link or machine that limits the slowest robot, and on the fullest resource."""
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
    cause = f"computing on {top.machines[0]}" if top.machines else "waiting for other requests"
    if len(top.machines) == 2:
        kind = "latency" if top.latency >= top.seconds / 2 else "bandwidth"
        cause = f"the link between {' and '.join(top.machines)}, mostly for its {kind}"
    told = f"{waits}. The largest part, {top.seconds / total:.0%}, is {cause}."
    return f"{told} {bottleneck_of(explanation.plan.loads)}".rstrip()


def explanation_view(
    problem: Problem, explanation: Explanation, title: str
) -> Iterator[RenderableType]:
    """For a terminal. Sentences go under each algorithm, as six columns would not fit."""
    plan = explanation.plan
    figures = f"T = {format_seconds(plan.time)}, M = {format_bytes(plan.memory)}"
    yield text.cell(f"{title}, for objective {plan.objective}: {figures}", "bold")
    for violation in plan.violations[:_VIOLATIONS_SHOWN]:
        yield text.cell(f"It breaks a limit: {violation}.", "red")
    if more := len(plan.violations[_VIOLATIONS_SHOWN:]):
        yield text.cell(f"It breaks {more} more, which --json lists.", "red")
    yield ""
    yield from _placement_lines(placement_rows(problem, explanation))
    yield from ("", text.cell(LEGEND, "dim"), "", text.cell(bottleneck(explanation), "bold"))
    if explanation.shares:
        yield text.table(SHARE_HEADERS, share_rows(explanation), right=("time", "share"))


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
    plan = explanation.plan
    return {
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
        "bottleneck": {
            "robot": explanation.slowest,
            "summary": bottleneck(explanation),
            "shares": [
                {
                    "kind": SHARE_KINDS[len(share.machines)],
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
        "also_moves": followers_of(plan, other, name),
        "violations": list(other.violations),
    }


def _where(share: Share) -> str:
    return f"{SHARE_KINDS[len(share.machines)]} {' - '.join(share.machines)}".rstrip()


def _made_of(share: Share) -> str:
    if len(share.machines) < 2:
        return "computing" if share.machines else "waiting for other requests"
    sending = max(share.seconds - share.latency, 0)
    return f"latency {format_seconds(share.latency)}, sending {format_seconds(sending)}"
