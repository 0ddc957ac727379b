"""Each algorithm's runtimes, sizes and memory: as measured, else as declared, else guessed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.fleet.allocation.assembly.coding_assembly import like_its_kind
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.wire.messages import FAILED_ON_SAMPLE, UNABLE, AlgorithmProfile
from roboalloc_ros.model.parts import REQUESTER, Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import (
    GUESSED,
    INFINITE,
    MEASURED,
    NEVER_SECONDS,
    Provenance,
    as_given,
)
from roboalloc_ros.model.spread import USUAL_SPREAD
from roboalloc_ros.model.units import rounded
from roboalloc_ros.model.variants import with_figures

_GUESS_SECONDS = 0.001  # for what no machine has run yet: the first requests will tell
_SPARED_SECONDS = 5.0  # so that unmeasured work starts on a server
_RUNS_FOR_A_SPREAD = 3  # the slowest of them does not count

Reports = Mapping[str, AlgorithmProfile]


class _Runtime(NamedTuple):
    """Of one algorithm on one machine."""

    seconds: float
    source: str
    spread: float | None = None


def with_algorithms(
    network: Problem, file: Problem, reports: Mapping[str, Reports], states: StateReports
) -> Problem:
    """`network` with the file's algorithms. `reports` are by algorithm and then by machine."""
    algorithms, runtime, sizes, memory = {}, {}, {}, {}
    for name, declared in file.algorithms.items():
        able = {m: x for m, x in reports[name].items() if m in network.machines and is_able(x)}
        times = _runtimes(declared, file.provenance, network, able, states)
        measured = _sizes(able)
        algorithms[name] = dataclasses.replace(_algorithm(declared, network, times), **measured)
        runtime[name] = {machine: each.source for machine, each in times.items()}
        known = file.provenance
        has_sizes, has_memory = (
            declared.input + declared.output,
            declared.memory + declared.resident,
        )
        sizes[name] = _source("input" in measured, has_sizes > 0, known.sizes.get(name))
        memory[name] = _source("memory" in measured, has_memory > 0, known.memory.get(name))
    sources = dataclasses.replace(network.provenance, runtime=runtime, sizes=sizes, memory=memory)
    return dataclasses.replace(network, algorithms=algorithms, provenance=sources)


def is_able(report: AlgorithmProfile | None) -> bool:
    return report is not None and report.state != UNABLE


def unspared(problem: Problem, places: Iterable[tuple[str, str]]) -> Problem:
    """For algorithms that are to run on these machines anyway: a fair guess, not a deterrent."""
    known, changes = problem.provenance.runtime, dict[str, dict[str, _Runtime]]()
    for name, machine in _of_each_variant(problem, places):
        if known.get(name, {}).get(machine) == GUESSED:
            runtime = problem.runnables[name].runtime
            timed = {m: runtime[m] for m, source in known[name].items() if source == MEASURED}
            if runtime[machine] > _SPARED_SECONDS:
                seconds = rounded(_guess(timed, problem.machines, machine))
                changes.setdefault(name, {})[machine] = _Runtime(seconds, GUESSED)
    return _with_runtimes(problem, changes)


def barred(problem: Problem, places: Iterable[tuple[str, str]]) -> Problem:
    """For algorithms that may not run on these machines, though their labels would allow it."""
    changes: dict[str, dict[str, _Runtime]] = {}
    for name, machine in _of_each_variant(problem, places):
        changes.setdefault(name, {})[machine] = _Runtime(NEVER_SECONDS, INFINITE)
    return _with_runtimes(problem, changes)


def _of_each_variant(
    problem: Problem, places: Iterable[tuple[str, str]]
) -> Iterator[tuple[str, str]]:
    known = (
        (problem.algorithms[name], machine)
        for name, machine in places
        if name in problem.algorithms
    )
    return ((each.name, machine) for algorithm, machine in known for each in algorithm.runnables)


def _with_runtimes(problem: Problem, changes: Mapping[str, Mapping[str, _Runtime]]) -> Problem:
    if not changes:
        return problem
    retimed, sources = {}, dict(problem.provenance.runtime)
    for name, times in changes.items():
        retimed[name] = _retimed(problem.runnables[name], {m: x.seconds for m, x in times.items()})
        sources[name] = {**sources.get(name, {}), **{m: each.source for m, each in times.items()}}
    provenance = dataclasses.replace(problem.provenance, runtime=sources)
    algorithms = {name: with_figures(each, retimed) for name, each in problem.algorithms.items()}
    return dataclasses.replace(problem, algorithms=algorithms, provenance=provenance)


def _retimed(algorithm: Algorithm, times: Mapping[str, float]) -> Algorithm:
    """Its other times keep their shares of the runtime."""
    factors = {m: x / algorithm.runtime[m] for m, x in times.items() if algorithm.runtime.get(m)}

    def scaled(figures: Mapping[str, float]) -> dict[str, float]:
        return {m: rounded(x * factors[m], 3) if m in factors else x for m, x in figures.items()}

    return dataclasses.replace(
        algorithm,
        runtime={**algorithm.runtime, **times},
        cpu=scaled(algorithm.cpu),
        spread=scaled(algorithm.spread),
        marginal=scaled(algorithm.marginal),
    )


def _algorithm(declared: Algorithm, network: Problem, times: Mapping[str, _Runtime]) -> Algorithm:
    machines = network.machines
    labels = {REQUESTER, *(label for machine in machines.values() for label in machine.labels)}
    allowed = declared.allowed and tuple(label for label in declared.allowed if label in labels)
    if allowed is not None and not allowed:
        # No machine that it may run on has joined.
        times, allowed = {}, None
    narrowed = declared.narrowed and tuple(each for each in declared.narrowed if each in labels)
    if narrowed is not None and not narrowed:
        times, narrowed = {}, (REQUESTER,)
    runtime = {name: each.seconds for name, each in times.items()}
    spread = {
        name: rounded(USUAL_SPREAD * each.seconds if each.spread is None else each.spread, 2)
        for name, each in times.items()
    }
    return dataclasses.replace(
        declared,
        runtime=runtime,
        spread=spread if any(each.spread is not None for each in times.values()) else {},
        allowed=allowed,
        narrowed=narrowed,
        marginal={},
        data=declared.data if declared.data and declared.data.source in machines else None,
        cpu={},
        coded={},
    )


def _runtimes(
    declared: Algorithm, given: Provenance, network: Problem, reports: Reports, states: StateReports
) -> dict[str, _Runtime]:
    machines, found = network.machines, {}
    timed = {name: each.runtime_seconds for name, each in reports.items() if each.runs}
    for name, report in reports.items():
        machine = machines[name]
        if report.runs:
            found[name] = _measured(declared, network, name, report)
        elif timed and report.why.startswith(FAILED_ON_SAMPLE):
            # Others have run it, so this machine is likely to fail on real input too.
            deterrent = _SPARED_SECONDS + 2 * _guess(timed, machines, name)
            found[name] = _Runtime(rounded(deterrent), GUESSED)
        elif (seconds := declared.runtime_on(machine)) is not None:
            source = as_given(given.of_runtime(declared.name, machine))
            found[name] = _Runtime(rounded(seconds), source, declared.spread_on(machine))
        elif declared.profile or not declared.runtime:
            seconds = _guess(timed, machines, name)
            # No state is taken from its home on a guess.
            is_home = states.is_served_on(declared.name, name)
            if not is_home and _is_spared(declared, machines, name, reports):
                seconds = _SPARED_SECONDS + 2 * seconds
            found[name] = _Runtime(rounded(seconds), GUESSED)
    for machine in machines.values():
        # Where a machine is named like a tier, its runtime would serve for all of that tier.
        if machine.name not in found and found.keys() & set(machine.labels):
            found[machine.name] = _Runtime(NEVER_SECONDS, INFINITE)
    return found


def _measured(
    declared: Algorithm, network: Problem, machine: str, report: AlgorithmProfile
) -> _Runtime:
    seconds, data = report.runtime_seconds, declared.data
    if data and data.source in network.machines:
        # A measured run includes the fetch of its data, which the model adds by itself.
        seconds -= network.network.move(data.source, machine, data.size)
    # A stream's figures are means over many messages, which say nothing of how those vary.
    has_spread = report.runs >= _RUNS_FOR_A_SPREAD and not declared.is_stream
    given = declared.spread_on(network.machines[machine])
    spread = round(report.spread_seconds, 6) if has_spread else given
    return _Runtime(rounded(max(seconds, 0.0)), MEASURED, spread)


def _guess(timed: Mapping[str, float], machines: Mapping[str, Machine], name: str) -> float:
    return like_its_kind(timed, machines, name) if timed else _GUESS_SECONDS


def _is_spared(
    declared: Algorithm, machines: Mapping[str, Machine], name: str, reports: Reports
) -> bool:
    """Whether this is a robot of whose kind nothing is known, and a server can do the work."""
    robot, able = machines[name], [machines[each] for each in reports]
    is_known = any(m.is_robot and m.type == robot.type and reports[m.name].runs for m in able)
    has_server = any(not m.is_robot and declared.allows(m) for m in able)
    return robot.is_robot and has_server and not is_known


def _sizes(reports: Reports) -> dict[str, Any]:
    """Input and output from the machine with the most runs; memory at its worst."""
    sizes: dict[str, Any] = {}
    if timed := [each for each in reports.values() if each.runs]:
        busiest = max(timed, key=lambda each: each.runs)
        sizes.update(input=round(busiest.input_bytes), output=round(busiest.output_bytes))
    if weighed := [each for each in reports.values() if each.resident_bytes]:
        sizes["memory"] = round(max(each.memory_bytes for each in weighed))
        sizes["resident"] = round(max(each.resident_bytes for each in weighed))
    return sizes


def _source(is_measured: bool, is_declared: bool, in_the_file: str | None) -> str:
    return MEASURED if is_measured else as_given(in_the_file) if is_declared else GUESSED
