"""Where a problem's figures come from, in words for the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import DECLARED, INFINITE, SOURCES
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.load_words import robot_list

SOURCE_HEADERS = ("figure", "source", "where")
_ROOM_FOR_NAMES = 160


def runtime_text(problem: Problem, name: str, holders: Iterable[str]) -> str:
    """As a range, if these machines differ. Where the file tells sources apart, so does this."""
    machines = [problem.machines[machine] for machine in holders]
    sources = {problem.provenance.of_runtime(name, machine) for machine in machines}
    if INFINITE in sources:
        return "cannot run"
    times = sorted(problem.algorithms[name].runtime_on(machine) or 0 for machine in machines)
    text = " to ".join(dict.fromkeys(map(format_seconds, times[:1] + times[-1:])))
    return f"{text} ({', '.join(sorted(sources))})" if problem.provenance and sources else text


def stand_in_note(problem: Problem) -> str:
    """Empty unless a link is down."""
    down = _links(problem).get(INFINITE)
    return f"these links are down, and their latency is a stand-in: {_listed(down)}" if down else ""


def source_rows(problem: Problem) -> list[tuple[str, str, str]]:
    """For `SOURCE_HEADERS`. None if the file tells no sources apart: all is then declared."""
    return [
        (figure, source, _listed(found[source]))
        for figure, found in (_by_source(problem) if problem.provenance else ())
        for source in SOURCES
        if source in found
    ]


def _by_source(problem: Problem) -> Iterator[tuple[str, dict[str, list[str]]]]:
    known = problem.provenance
    for name, algorithm in problem.runnables.items():
        able = (
            each for each in problem.machines.values() if algorithm.runtime_on(each) is not None
        )
        yield f"runtime of {name}", _grouped((x.name, known.of_runtime(name, x)) for x in able)
    for figure, sources in (("sizes", known.sizes), ("memory", known.memory)):
        yield figure, _grouped((name, sources.get(name, DECLARED)) for name in problem.algorithms)
    for task, sources in known.rates.items():
        yield f"rate of {task}", _grouped(sources.items())
    yield "links", _links(problem)


def _links(problem: Problem) -> dict[str, list[str]]:
    pairs = dict.fromkeys(tuple(sorted((link.source, link.target))) for link in problem.links)
    return _grouped((" - ".join(ends), problem.provenance.of_link(*ends)) for ends in pairs)


def _grouped(sources: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, source in sources:
        found.setdefault(source, []).append(name)
    return found


def _listed(names: Iterable[str]) -> str:
    return robot_list(names, 0, _ROOM_FOR_NAMES)
