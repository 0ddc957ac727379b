"""Gather the report's parts within a time limit, and fill the template."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import jinja2

from roboalloc_ros.model.costs.timing import Timeline
from roboalloc_ros.model.evaluation import Evaluation, timeline_in
from roboalloc_ros.model.guesses import guess_note, guesses_in
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks, who
from roboalloc_ros.model.routes import hosts_serving
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.model.variants import unfolded_plan
from roboalloc_ros.solver import Result
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.explain import Explanation, evaluation_of, explain
from roboalloc_ros.views import explanation as words
from roboalloc_ros.views import planned_tasks
from roboalloc_ros.views.load_words import robots_text
from roboalloc_ros.views.output_files import check_writable, write_whole
from roboalloc_ros.views.placement_words import placement_rows
from roboalloc_ros.views.plan_tables import format_gap, format_value
from roboalloc_ros.views.report import bars, front, graph, load, network
from roboalloc_ros.views.report.colours import legend
from roboalloc_ros.views.report.tradeoffs import tradeoffs
from roboalloc_ros.views.sources import SOURCE_HEADERS, source_rows, stand_in_note

DEFAULT_TIME_LIMIT = 15.0

_MOST_TRACED_RUNS = 100_000
_MOST_ALERTS = 8
_MOST_TASK_ROWS = 24
"""So many fit on the first screen."""
_SLOWEST_ALWAYS_DRAWN = 5
# Each is a share of the time that is left.
_SHARE_FOR_TRACING, _SHARE_FOR_ROUTING = 0.15, 0.2
_SHARE_FOR_TRADEOFFS, _SHARE_FOR_EXPLAINING = 0.5, 0.85
_DRAWING_OVER_TRACING = 3
"""About how much longer it takes to draw a request than to trace it."""

_Item = TypeVar("_Item")


def write_report(
    problem: Problem,
    result: Result,
    path: str | os.PathLike[str],
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    doing: Callable[[str], None] = lambda part: None,
    should_stop: Callable[[], bool] | None = None,
) -> None:
    """Write the page of `render_report`. A path that will not do is refused before any work."""
    check_writable(path)
    page = render_report(
        problem, result, time_limit=time_limit, doing=doing, should_stop=should_stop
    )
    write_whole(path, page.encode())


def render_report(
    problem: Problem,
    result: Result,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    doing: Callable[[str], None] = lambda part: None,
    should_stop: Callable[[], bool] | None = None,
) -> str:
    """The page as text. With no plan it shows why, the problem, and what the baselines break.

    The page says what `time_limit` or `should_stop` left undone. `doing` is told of each step.
    """
    clock = Clock(time_limit, should_stop)
    template = template_of("report.html")
    given, (problem, result) = (problem, result), unfolded_plan(problem, result)
    plan = evaluation_of(problem, result) if result.assignment else None
    tracing = clock.share(_SHARE_FOR_TRACING)
    lines = _slowest_first(problem, plan, tracing) if plan else []
    clock = Clock(max(clock.remaining - _DRAWING_OVER_TRACING * tracing.seconds, 0), should_stop)
    parts = _heading(problem, result, plan)
    parts |= {"sources": source_rows(problem), "source_headers": SOURCE_HEADERS}
    parts["name_of_t"] = "staleness T" if problem.counts_staleness else "time T"
    parts |= _pictures(problem, result, lines, clock.share(_SHARE_FOR_ROUTING))
    doing("the baselines and the front")
    parts |= tradeoffs(*given, clock.share(_SHARE_FOR_TRADEOFFS))
    if plan:
        limit = clock.remaining * _SHARE_FOR_EXPLAINING
        found = explain(problem, plan, time_limit=limit, doing=doing, should_stop=should_stop)
        parts |= _plan_parts(problem, found, lines)
        if result.status == "optimal" and found.can_be_bettered:
            parts["title"] = "The best plan under its pins"
    doing("filling in the page")
    return template.render(parts, plan=plan, plot=front)


def template_of(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return templates.get_template(name)


def _slowest_first(problem: Problem, plan: Evaluation, clock: Clock) -> list[Timeline]:
    """The slowest request of each task, the most urgent first; then the next slowest, and so on."""
    ranked = (
        [(robot, task) for robot in sorted(of, key=lambda name: -of[name].response_time)]
        for task, of in plan.tasks.items()
    )
    most = _MOST_TRACED_RUNS // len(problem.algorithms)
    turns = itertools.islice(itertools.zip_longest(*ranked), most)
    traceable = [each for turn in turns for each in turn if each]
    return [timeline_in(problem, plan, *each) for each in _while_there_is_time(traceable, clock)]


def _while_there_is_time(slowest_first: Sequence[_Item], clock: Clock) -> Iterator[_Item]:
    for count, item in enumerate(slowest_first):
        if count >= _SLOWEST_ALWAYS_DRAWN and clock.expired:
            return
        yield item


def _heading(problem: Problem, result: Result, plan: Evaluation | None) -> dict[str, Any]:
    robots = len(problem.robots)
    counts = {
        "algorithm": len(problem.algorithms),
        **({"task": len(problem.planned_tasks)} if problem.has_several_tasks else {}),
        "robot": robots,
        "server": len(problem.machines) - robots,
    }
    size = ", ".join(f"{n} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
    guesses = guesses_in(problem, result.tasks)
    notes = [f"Note: {x}." for x in (guess_note(guesses), stand_in_note(problem)) if x]
    if plan is None:
        title = "No plan exists" if result.status == "infeasible" else "No plan was found in time"
        title = "No plan was found on guessed figures" if guesses else title
        return {"title": title, "size": f"{size}.", "alerts": [result.reason, *notes]}
    alerts = [f"A limit is broken: {violation}." for violation in plan.violations]
    if len(alerts) > _MOST_ALERTS:
        alerts[_MOST_ALERTS:] = [f"{len(alerts) - _MOST_ALERTS} more limits are broken."]
    alerts += [f"Note: {note}." for note in result.notes] + notes
    how = "mean over the tasks" if problem.has_several_tasks else "root sum of squares"
    slowest = {"Slowest response": format_seconds(max(plan.response_times.values()))}
    if problem.counts_staleness:
        slowest = {"Stalest robot": format_seconds(max(plan.staleness.values())), **slowest}
    summary = {
        **({} if problem.has_several_tasks else slowest),
        f"Fleet {planned_tasks.name_of_t(plan.tasks)} ({how})": format_seconds(plan.time),
        "Fullest robot's memory M": format_bytes(plan.memory),
        f"Objective: {plan.objective}": format_value(plan.objective, plan.value),
    }
    return {
        "title": _title(result, bool(guesses)),
        "size": f"{size}.",
        "alerts": alerts,
        "summary": summary.items(),
    }


def _title(result: Result, is_guessed: bool) -> str:
    if result.method != "exact":
        return f"The plan of the baseline {result.method}"
    if is_guessed:
        return "A plan from guessed figures"
    if result.status == "optimal":
        return "The best plan, proven"
    if not result.feasible:
        return "The plan that comes closest to the limits"
    return f"The best plan found, not proven: the gap is {format_gap(result.gap)}"


def _pictures(
    problem: Problem, result: Result, lines: list[Timeline], clock: Clock
) -> dict[str, Any]:
    path = lines[0].critical_path if lines else ()
    first = [line.robot for line in lines[:_SLOWEST_ALWAYS_DRAWN]]
    # In a mesh, each robot's routes cost a search of the whole network.
    routed = [network.used_links(problem, line) for line in _while_there_is_time(lines, clock)]
    uses = {link: use for links in routed for link, use in links.items()}
    if lines:
        uses |= network.critical_links(problem, lines[0])
    drawable = len(problem.algorithms) <= graph.MOST_ALGORITHMS
    return {
        "network": network.NetworkPicture(problem, _hosted(problem, result), uses, first),
        "graph": graph.GraphPicture(problem, result.assignment, path, result.routes, result.shares)
        if drawable
        else None,
        "all_robots_routed": len(routed) == len(robot_tasks(problem)),
        "tiers": legend(problem),
        "machine_width": network.BOX_WIDTH,
        "node_width": graph.NODE_WIDTH,
        "node_height": graph.NODE_HEIGHT,
    }


def _hosted(problem: Problem, result: Result) -> dict[str, list[str]]:
    """The algorithms on each host. One that has several hosts says how many robots each serves."""
    hosted: dict[str, list[str]] = {}
    for name in problem.order if result.assignment else ():
        served = hosts_serving(result.routes, result.shares, name)
        for host in served or (result.assignment[name],):
            whom = f" ({robots_text(len(served[host]))})" if len(served) > 1 else ""
            hosted.setdefault(host, []).append(name + whom)
    return hosted


def _task_parts(problem: Problem, plan: Evaluation) -> dict[str, Any]:
    no_waits = problem.has_several_tasks and not problem.is_under_load
    return {
        "headers": planned_tasks.PLANNED_HEADERS,
        "figures": planned_tasks.FIGURE_HEADERS,
        "rows": planned_tasks.planned_rows(plan.tasks, _MOST_TASK_ROWS),
        "note": f"{planned_tasks.weights_sentence(plan.tasks)} {planned_tasks.NO_WAITS * no_waits}",
    }


def _plan_parts(problem: Problem, found: Explanation, lines: list[Timeline]) -> dict[str, Any]:
    plan = found.plan
    return {
        "traced": who(problem, lines[0].task, lines[0].robot) if lines else found.slowest,
        "tasks": _task_parts(problem, plan) if planned_tasks.shows_tasks(problem) else None,
        "load": load.load_parts(problem, plan) if problem.is_under_load else None,
        "bottleneck": words.bottleneck_lines(found),
        "placement_headers": words.PLACEMENT_HEADERS,
        "placements": placement_rows(problem, found),
        "legend": words.legend_for(found),
        "share_headers": words.SHARE_HEADERS,
        "timelines": [
            (bars.Timelines(problem, plan, each.task, lines), each, words.share_rows(each))
            for each in found.tasks
        ],
        "has_slots": any(machine.slots for machine in problem.machines.values()),
        "robot_memory": bars.memory_rows(problem, plan, robots=True),
        "server_memory": bars.memory_rows(problem, plan, robots=False),
    }
