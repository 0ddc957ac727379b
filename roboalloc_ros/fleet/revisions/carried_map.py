"""A map that was made for one revision, as it holds under another."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.dealt_routes import check_document, is_document_of
from roboalloc_ros.fleet.wire.documents import MapDocument, RouteShare, RouteStep, TaskForecast
from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap
from roboalloc_ros.model.problem import Problem


def carried_map(plan: AssignmentMap, problem: Problem, hosts: Iterable[RouteStep]) -> AssignmentMap:
    """Algorithms keep their hosts, unless `hosts` gives them another. Those that are gone go."""
    given = {each.algorithm: each.machine for each in hosts}
    entries: dict[str, list[Assignment]] = {name: [] for name in problem.order}
    for entry in (each for each in plan.assignments if each.algorithm in entries):
        algorithm, machines = problem.algorithms[entry.algorithm], problem.machines
        allowed = (x for x in entry.fallbacks if x not in machines or algorithm.allows(machines[x]))
        entries[entry.algorithm].append(dataclasses.replace(entry, fallbacks=tuple(allowed)))
    entries |= {name: [Assignment(name, host)] for name, host in given.items() if name in entries}
    return dataclasses.replace(plan, assignments=tuple(itertools.chain(*entries.values())))


def carried_document(document: MapDocument, plan: AssignmentMap, problem: Problem) -> MapDocument:
    """For the carried `plan`. A task's frames stay dealt as they were, if they still may be."""
    routes, kept = plan.routes, []
    for each in (x for x in document.tasks if x.task in problem.live_tasks):
        names = problem.needed_by(each.robot).intersection(problem.live_tasks[each.task].algorithms)
        own = {n: x for n, x in routes.get(each.robot, plan.hosts).items() if n in names}
        dealt = dataclasses.replace(each, shares=tuple(_along(own, x) for x in each.shares))
        kept.append(
            dealt if _is_sound(dealt, plan, problem) else dataclasses.replace(each, shares=())
        )
    return dataclasses.replace(document, tasks=tuple(kept))


def _along(own: Mapping[str, str], share: RouteShare) -> RouteShare:
    hosts = {step.algorithm: step.machine for step in share.route}
    return RouteShare(tuple(RouteStep(n, hosts.get(n, x)) for n, x in own.items()), share.share)


def _is_sound(forecast: TaskForecast, plan: AssignmentMap, problem: Problem) -> bool:
    document = MapDocument(tasks=(forecast,))
    try:
        check_document(document, problem)
    except PayloadError:
        return False
    return is_document_of(plan, document)
