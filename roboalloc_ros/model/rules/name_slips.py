"""Names of machines that match nothing, where that is no fault.

A plan in force may name a machine that is gone, and a live file one that is yet to join. A slip
there would be passed over in silence, so it gets a warning.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.names import TIERS, Place
from roboalloc_ros.model.parts import REQUESTER, ROBOT, TIMES_BY_LABEL
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.tier_slips import is_within, tier_meant

_FOR_ALL = re.compile(r"\*|default|all|any(where)?|every(one|body|thing|where)?", re.IGNORECASE)
_HOW_TO_MEAN_ALL = {
    "shared_by": f"write '{ROBOT}' for all robots, or list tiers",
    "allowed": "remove the key to allow every host",
}
_NUMBERING = re.compile(r"([0-9]+|[A-Z]|[-_][a-z])$")
"""What tells pi1 from pi2, and fogA from fogB."""


def name_warnings(problem: Problem, live: bool) -> Iterator[ProblemError]:
    """One for each name, at its first place. In a live file, only for near misses."""
    machines = dict.fromkeys(problem.machines)
    known: dict[str, Collection[str]] = {
        "robot": dict.fromkeys(problem.robots),
        "machine": machines,
        "host": machines | {REQUESTER: None},
    }
    seen = set()
    for kind, name, place in _machines_named(problem):
        if name in known[kind] or name in seen:
            continue
        seen.add(name)
        if near := _slip_for(name, known[kind]):
            yield ProblemError(f"unknown {kind} '{name}'; did you mean '{near}'?", place)
        elif not live or name in known["host"]:
            yield ProblemError(f"unknown {kind} '{name}'; {suggest(name, known[kind])}", place)


def label_warnings(problem: Problem) -> Iterator[ProblemError]:
    """For a live file. Planning refuses a label that no machine has."""
    labels = dict.fromkeys(label for each in problem.machines.values() for label in each.labels)
    seen = {*labels, *TIERS, REQUESTER}
    for label, place in _labels_named(problem):
        if label not in seen:
            seen.add(label)
            if remedy := _remedy_for(label, labels, str(place[-1])):
                cause = f"'{label}' is no machine, type or tier of this file"
                yield ProblemError(f"{cause}; {remedy}", place)


def _machines_named(problem: Problem) -> Iterator[tuple[str, str, Place]]:
    """What each must be, its name, and its place."""
    for name, host in (problem.plan or {}).items():
        yield "host", host, ("plan", name)
    for robot, route in (problem.routes or {}).items():
        yield "robot", robot, ("routes", robot)
        yield from (("host", host, ("routes", robot, name)) for name, host in route.items())
    yield from (("robot", robot, ("variants", robot)) for robot in problem.variants or ())
    for name, counts in (problem.staffing or {}).items():
        yield from (("machine", each, ("staffing", name, each)) for each in counts)
    for task, robots in (problem.shares or {}).items():
        for robot, dealt in robots.items():
            place = "shares", task, robot
            yield "robot", robot, place
            yield from (("host", host, place) for each in dealt for host in each.route.values())
    for robot in problem.robots:
        for name, host in (problem.machines[robot].pins or {}).items():
            yield "host", host, ("machines", robot, "pins", name)
    for name, algorithm in problem.algorithms.items():
        if algorithm.data:
            yield "machine", algorithm.data.source, ("algorithms", name, "data", "from")


def _labels_named(problem: Problem) -> Iterator[tuple[str, Place]]:
    for name, algorithm in problem.algorithms.items():
        for key in ("allowed", *TIMES_BY_LABEL):
            yield from ((x, ("algorithms", name, key)) for x in getattr(algorithm, key) or ())
            for variant, each in algorithm.variants.items():
                place = "algorithms", name, "variants", variant, key
                yield from ((label, place) for label in each.keys.get(key, ()))
        for value, coding in algorithm.coded.items():
            yield from ((x, ("algorithms", name, "coded", value)) for x in coding.labels)
    for name, radio in problem.radios.items():
        yield from ((x, ("radios", name, "shared_by")) for x in radio.shared_by)


def _remedy_for(label: str, labels: Collection[str], key: str) -> str:
    """Empty for one such as `robot2` or `mower_robot`, which is likely yet to join."""
    if _FOR_ALL.fullmatch(label):
        return _HOW_TO_MEAN_ALL.get(key, "write one figure for every machine")
    if is_within(label.lower(), REQUESTER, 2):
        return f"did you mean '{REQUESTER}'?"
    is_a_name = label[-1].isdigit() or len(label) > len(ROBOT) + 1
    meant = (None if is_a_name else tier_meant(label)) or _slip_for(label, labels)
    return f"did you mean '{meant}'?" if meant else ""


def _slip_for(name: str, known: Collection[str]) -> str | None:
    """The known name that is one typing error away. A further one of a series is no slip."""
    stem = _NUMBERING.sub("", name)
    near = (each for each in known if is_within(name.lower(), each.lower(), 1))
    return next((each for each in near if _NUMBERING.sub("", each) != stem), None)
