"""The problem file with one machine's figures from a recording."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from roboalloc_ros.fleet.allocation.assembly.coding_assembly import codings_of
from roboalloc_ros.fleet.recordings.figures import PlayedFigures, Playthrough
from roboalloc_ros.fleet.recordings.gaps import ANY_ROBOT
from roboalloc_ros.fleet.recordings.merging import merged, unmeasured_on
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.model.coding import Coding
from roboalloc_ros.model.parts import ROBOT, TIMES_BY_LABEL, Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import INFINITE, MEASURED, NEVER_SECONDS, Provenance
from roboalloc_ros.model.units import rounded
from roboalloc_ros.model.variants import with_figures


def measured_file(file: Problem, found: Playthrough) -> Problem:
    """What the file has measured of other machines stays. It is planned as a live fleet is."""
    machine, is_loaded = found.machine, file.queueing is not False
    machine = machine if is_loaded else replace(machine, cores=None, gpus=())
    machines = {**file.machines, machine.name: machine}
    if not any(each.is_robot for each in machines.values()):
        machines[ANY_ROBOT] = Machine(ANY_ROBOT, ROBOT)
    rates = {n: _rates(file, x, found.rates) for n, x in machines.items() if x.is_robot}
    for robot, own in rates.items():
        machines[robot] = _with_rates(file, machines[robot], own)
    options: dict[str, Any] = {"queueing": True, "freshness": file.freshness is not False}
    blank = replace(unmeasured_on(file, machine), machines=machines, **options if is_loaded else {})
    played = {n: x for n, x in found.algorithms.items() if x.runs or (x.is_unable and x.is_hosted)}
    runnables = {n: _runnable(blank, blank.runnables[n], x, machine) for n, x in played.items()}
    algorithms = {
        name: _algorithm(each, runnables, found) for name, each in blank.algorithms.items()
    }
    sources = _sources(played, machine, rates)
    return merged([blank, replace(blank, algorithms=algorithms, provenance=sources)])


def _labels(machine: Machine) -> list[str]:
    """One machine stands for all of its type."""
    return list(machine.labels[:-1])


def _runnable(
    file: Problem, declared: Algorithm, played: PlayedFigures, machine: Machine
) -> Algorithm:
    if not played.runs:
        return replace(declared, runtime={**declared.runtime, machine.name: NEVER_SECONDS})
    times = dict(played.times)
    if (data := declared.data) and data.source in file.machines:
        # A run includes the fetch of its data, which the model adds by itself.
        fetch = file.network.move(data.source, machine.name, data.size)
        times["runtime"] = max(times["runtime"] - (fetch if fetch < math.inf else 0), 0.0)
    keys: dict[str, Any] = {
        key: {**getattr(declared, key), **dict.fromkeys(_labels(machine), rounded(times[key], 3))}
        for key in TIMES_BY_LABEL
        if key in times
    }
    keys |= {key: round(rounded(size)) for key, size in {**played.sizes, **played.memory}.items()}
    keys["gpu_memory"] = max(declared.gpu_memory, keys.get("gpu_memory", 0))
    return replace(declared, **keys, is_class=declared.is_class or played.is_class)


def _algorithm(
    declared: Algorithm, runnables: Mapping[str, Algorithm], found: Playthrough
) -> Algorithm:
    """Its variants share its input and codings. Other machines code as quickly, until measured."""
    own = (runnables[x.name] for x in declared.runnables if x.name in runnables)
    if not (like := next((x for x in own if found.algorithms[x.name].runs), None)):
        return with_figures(declared, runnables)
    name = found.machine.name
    costs = {name: MachineLoad(name, "", codings=found.codings)}
    codings = codings_of(replace(like, name=declared.name, coded={}), {name: found.machine}, costs)

    def spread_out(times: Any) -> dict[str, float]:
        return dict.fromkeys([*_labels(found.machine), ROBOT], times[name])

    coded = {
        value: Coding(x.size, spread_out(x.encode), spread_out(x.decode))
        for value, x in codings.items()
    }
    return replace(with_figures(declared, runnables), input=like.input, coded=coded)


def _rates(file: Problem, robot: Machine, recorded: Mapping[str, float]) -> dict[str, float]:
    """Those that the recording decides. A declared rate stands, as in a live fleet."""

    def is_open(name: str) -> bool:
        task = file.live_tasks[name]
        was_recorded = file.provenance.rates.get(name, {}).get(robot.name) == MEASURED
        declared = file.rate_of(robot, task)
        return declared is None or was_recorded or (declared > 0 and file.sets_own_pace(task))

    return {name: rounded(rate, 3) for name, rate in recorded.items() if is_open(name)}


def _with_rates(file: Problem, robot: Machine, recorded: Mapping[str, float]) -> Machine:
    declared = {name: file.rate_of(robot, task) for name, task in file.live_tasks.items()}
    rates = {name: rate for name, rate in declared.items() if rate is not None} | dict(recorded)
    return replace(robot, rate=rates) if recorded else robot


def _sources(
    played: Mapping[str, PlayedFigures], machine: Machine, rates: Mapping[str, Mapping[str, float]]
) -> Provenance:
    by_task: dict[str, dict[str, str]] = {}
    for robot, own in rates.items():
        for task in own:
            by_task.setdefault(task, {})[robot] = MEASURED
    return Provenance(
        runtime={
            name: dict.fromkeys(_labels(machine), MEASURED) if x.runs else {machine.name: INFINITE}
            for name, x in played.items()
        },
        sizes={name: MEASURED for name, each in played.items() if each.sizes},
        memory={name: MEASURED for name, each in played.items() if each.memory},
        rates=by_task,
    )
