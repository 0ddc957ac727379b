"""One problem from the measured files of several machines."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.recordings.gaps import BySource, sources_where, with_gaps_guessed
from roboalloc_ros.model.coding import Coding, Times
from roboalloc_ros.model.parts import TIMES_BY_LABEL, Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import DECLARED, GUESSED, INFINITE, MEASURED, Provenance
from roboalloc_ros.model.variants import with_figures

_SIZES, _MEMORY = ("input", "output"), ("memory", "resident", "gpu_memory")
_TRUST = (GUESSED, DECLARED, INFINITE, MEASURED)  # the least first


def merged(files: Sequence[Problem]) -> Problem:
    """A measured figure beats any other. Of two measured sizes the larger stands."""
    return with_gaps_guessed(functools.reduce(_joined, files))


def check_mergeable(files: Mapping[str, Problem]) -> None:
    """They are by name. Raises ProblemError."""
    (first_name, first), seen = (
        next(iter(files.items())),
        dict[tuple[str, str], tuple[str, float]](),
    )
    for name, file in files.items():
        names = sorted(first.algorithms.keys() | file.algorithms)
        if odd := next((x for x in names if _work_of(first, x) != _work_of(file, x)), ""):
            why = f"{first_name} and {name} differ in {odd}"
            raise ProblemError(f"{why}; profile each machine with the same problem file")
        for algorithm, sources in file.provenance.runtime.items():
            own = file.runnables[algorithm].runtime if algorithm in file.runnables else {}
            for machine in (x for x in own if x in file.machines and sources.get(x) == MEASURED):
                other, seconds = seen.setdefault((algorithm, machine), (name, own[machine]))
                if seconds != own[machine]:
                    why = f"{other} and {name} have both measured {machine}"
                    raise ProblemError(
                        f"{why}; leave one out, or profile it with another --machine"
                    )


def unmeasured_on(problem: Problem, machine: Machine) -> Problem:
    """Its earlier measurements count as declared, so that new ones take their place."""
    known = problem.provenance
    runtime = {
        name: {x: source for x, source in sources.items() if x not in machine.labels[:-1]}
        for name, sources in known.runtime.items()
    }
    has_others = any(MEASURED in each.values() for each in runtime.values())
    if not has_others:
        known = replace(known, sizes={}, memory={})
    return replace(
        problem, provenance=replace(known, runtime={n: x for n, x in runtime.items() if x})
    )


def _work_of(problem: Problem, name: str) -> object:
    """All but its figures."""
    if name not in problem.algorithms:
        return None
    blank: dict[str, Any] = dict.fromkeys((*TIMES_BY_LABEL, *_SIZES, *_MEMORY, "coded", "is_class"))
    runnables = [vars(replace(x)) | blank for x in problem.algorithms[name].runnables]
    return runnables, problem.live_tasks[problem.live_task_names[name]]


def _joined(one: Problem, other: Problem) -> Problem:
    runnables = {name: _runnable(name, one, other) for name in one.runnables}

    def algorithm(name: str) -> Algorithm:
        like = max(
            (runnables[x.name] for x in one.algorithms[name].runnables), key=lambda x: x.input
        )
        coded = _codings(one, other, name)
        return replace(with_figures(one.algorithms[name], runnables), input=like.input, coded=coded)

    machines = {**other.machines, **one.machines}
    for name in one.machines.keys() & other.machines:
        machines[name] = _machine(name, one, other)
    links = {(x.source, x.target): x for x in (*other.links, *one.links)}
    for each in (x for x in other.links if one.provenance.of_link(x.source, x.target) == GUESSED):
        links[each.source, each.target] = each
    return replace(
        one,
        algorithms={name: algorithm(name) for name in one.algorithms},
        machines=machines,
        links=tuple(links.values()),
        queueing=one.queueing or other.queueing,
        freshness=one.freshness or other.freshness,
        provenance=_provenance(one, other),
    )


def _trust(sources: Mapping[str, str], key: str) -> int:
    return _TRUST.index(sources.get(key, DECLARED))


def _runnable(name: str, one: Problem, other: Problem) -> Algorithm:
    mine, theirs = one.runnables[name], other.runnables[name]
    ours, others = (each.provenance.runtime.get(name, {}) for each in (one, other))
    taken = [
        x for x in theirs.runtime if x not in mine.runtime or _trust(others, x) > _trust(ours, x)
    ]
    keys: dict[str, Any] = {
        key: {
            **{x: seconds for x, seconds in getattr(mine, key).items() if x not in taken},
            **{x: seconds for x, seconds in getattr(theirs, key).items() if x in taken},
        }
        for key in TIMES_BY_LABEL
    }
    for kind, fields in (("sizes", _SIZES), ("memory", _MEMORY)):
        trusts = [_trust(getattr(each.provenance, kind), name) for each in (one, other)]
        for key in fields:
            keys[key] = max(zip(trusts, (getattr(mine, key), getattr(theirs, key)), strict=True))[1]
    return replace(mine, **keys, is_class=mine.is_class or theirs.is_class)


def _codings(one: Problem, other: Problem, name: str) -> dict[str, Coding]:
    """Those that go with measured sizes; and of two times for one label, the longer."""
    trusts = [
        max(_trust(each.provenance.sizes, x.name) for x in each.algorithms[name].runnables)
        for each in (one, other)
    ]
    mine, theirs = one.algorithms[name].coded, other.algorithms[name].coded
    if trusts[0] != trusts[1]:
        return dict(mine if trusts[0] > trusts[1] else theirs)

    def longer(first: Times, second: Times) -> Times:
        if not (isinstance(first, Mapping) and isinstance(second, Mapping)):
            return first
        return {x: max(first.get(x, 0.0), second.get(x, 0.0)) for x in {**first, **second}}

    both = {
        value: Coding(max(x.size, y.size), longer(x.encode, y.encode), longer(x.decode, y.decode))
        for value, x in mine.items()
        if (y := theirs.get(value))
    }
    return {**mine, **theirs, **both}


def _machine(name: str, one: Problem, other: Problem) -> Machine:
    """As the file has it that was measured there. A robot keeps its rates from both."""

    def is_measured(file: Problem) -> bool:
        return any(sources.get(name) == MEASURED for sources in file.provenance.runtime.values())

    best, rest = (other, one) if is_measured(other) and not is_measured(one) else (one, other)
    machine, more = best.machines[name], rest.machines[name]
    if isinstance(more.rate, Mapping):
        own = machine.rate if isinstance(machine.rate, Mapping) else {}
        return replace(machine, rate={**more.rate, **own})
    return machine


def _provenance(one: Problem, other: Problem) -> Provenance:
    def trusted(first: Mapping[str, str], second: Mapping[str, str]) -> dict[str, str]:
        return {**second, **first} | {
            key: max(first[key], second[key], key=_TRUST.index) for key in first.keys() & second
        }

    def nested(first: BySource, second: BySource) -> BySource:
        return {
            key: trusted(first.get(key, {}), second.get(key, {})) for key in {**first, **second}
        }

    a, b = one.provenance, other.provenance
    declared = [
        x for each in (one, other) for x in _ends(each) if each.provenance.of_link(*x) != GUESSED
    ]
    return Provenance(
        nested(a.runtime, b.runtime),
        trusted(a.sizes, b.sizes),
        trusted(a.memory, b.memory),
        nested(a.rates, b.rates),
        sources_where(
            nested(a.links, b.links),
            lambda x, y, source: source != GUESSED or {(x, y), (y, x)}.isdisjoint(declared),
        ),
    )


def _ends(problem: Problem) -> list[tuple[str, str]]:
    return [(each.source, each.target) for each in problem.links]
