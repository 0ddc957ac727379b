"""What `queueing` adds to the problem of a live fleet: demand, cores, shared links, and coding."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping

from roboalloc_ros.fleet.allocation.assembly.coding_assembly import codings_of, like_its_kind
from roboalloc_ros.fleet.allocation.members.link_loads import own_bandwidths
from roboalloc_ros.fleet.allocation.members.task_reports import Documents, task_load
from roboalloc_ros.fleet.wire.documents import TaskLoad
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import LinkProfile
from roboalloc_ros.model.parts import AUTO, Algorithm, Machine, Task
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import INFINITE, MEASURED, as_given
from roboalloc_ros.model.rules.radios import radio_members
from roboalloc_ros.model.tasks import followed_by, triggers_of
from roboalloc_ros.model.units import rounded
from roboalloc_ros.model.validation import MAX_IN_FLIGHT

Loads = Mapping[str, MachineLoad]
_LEAST_FIGURE = 1e-6


def under_load(
    file: Problem,
    problem: Problem,
    loads: Loads,
    documents: Documents,
    links: Iterable[LinkProfile],
) -> Problem:
    """What the file declares stands."""
    bandwidths = own_bandwidths(problem.machines, links)
    machines = {
        name: _machine(machine, loads.get(name), bandwidths.get(name))
        for name, machine in problem.machines.items()
    }
    if file.freshness is not False:
        machines = _with_overheads(machines, documents)
    sources: dict[str, dict[str, str]] = {}
    for name in filter(loads.__contains__, problem.robots):
        measured = {task: task_load(task, loads[name], documents) for task in problem.planned_tasks}
        machines[name] = _with_demand(file, machines[name], problem, measured)
        for task, load in measured.items():
            if source := _rate_source(file, machines[name], problem.planned_tasks[task], load):
                sources.setdefault(task, {})[name] = source
    algorithms = {
        name: _algorithm(each, file.algorithms[name], machines, loads)
        for name, each in problem.algorithms.items()
    }
    # A file that has `slots` but no `rate` and no `max_load` has never asked for a cap on load.
    rates = [*(m.rate for m in file.machines.values()), *(t.rate for t in file.tasks.values())]
    wants_cap = file.max_load != Problem.max_load or any(rates)
    has_slots = any(machine.slots for machine in machines.values())
    return dataclasses.replace(
        problem,
        machines=machines,
        algorithms=algorithms,
        provenance=dataclasses.replace(problem.provenance, rates=sources),
        queueing=True,
        freshness=file.freshness is not False,
        radios={
            name: dataclasses.replace(file.radios[name], shared_by=members)
            for name, members in radio_members(file.radios, machines.values()).items()
        },
        max_load=math.inf if has_slots and not wants_cap else file.max_load,
    )


def _machine(declared: Machine, load: MachineLoad | None, bandwidth: float | None) -> Machine:
    machine = dataclasses.replace(
        declared, bandwidth=declared.bandwidth or (bandwidth and rounded(bandwidth))
    )
    if load and not machine.cores and load.cores > _LEAST_FIGURE:
        machine = dataclasses.replace(machine, cores=rounded(load.cores))
    return machine


def _with_overheads(machines: dict[str, Machine], documents: Documents) -> dict[str, Machine]:
    """One that has had no request is taken to be like its kind, or it would seem the better."""
    reported = {name: documents[name].overhead_seconds for name in machines.keys() & documents}
    known = {name: seconds for name, seconds in reported.items() if seconds is not None}
    return {
        name: dataclasses.replace(each, overhead=rounded(like_its_kind(known, machines, name), 2))
        if known and not each.overhead
        else each
        for name, each in machines.items()
    }


def _with_demand(
    file: Problem, robot: Machine, problem: Problem, measured: Mapping[str, TaskLoad]
) -> Machine:
    rates: dict[str, float] = {}
    in_flight: dict[str, int | str] = {}
    for name, load in measured.items():
        if (rate := _rate(file, robot, problem, name, load)) is not None:
            rates[name] = rate
        in_flight[name] = _in_flight(file, robot, problem.planned_tasks[name], load)
    if problem.tasks:
        return dataclasses.replace(robot, rate=rates or None, in_flight=in_flight)
    (name,) = measured
    return dataclasses.replace(robot, rate=rates.get(name), in_flight=in_flight[name])


def _in_flight(file: Problem, robot: Machine, task: Task, load: TaskLoad) -> int | str:
    """As the robot runs it. Until that has reported the task, as the file would have it."""
    if load == TaskLoad(task.name):
        has_triggers = triggers_of(task.algorithms, file.algorithms)
        return robot.in_flight_of(task) or (AUTO if has_triggers else 1)
    return AUTO if load.overlaps else min(max(load.in_flight, 1), MAX_IN_FLIGHT)


def _rate(
    file: Problem, robot: Machine, problem: Problem, name: str, load: TaskLoad
) -> float | None:
    task = problem.planned_tasks[name]
    declared = file.rate_of(robot, task)
    asked = rounded(load.demand_rate, 3) if load.demand_rate > _LEAST_FIGURE else None
    if file.sets_own_pace(task):
        return asked or declared
    if declared is None and asked is None:
        # Left open, it would be taken to run for each message that the stream is fed.
        followed = followed_by(task.algorithms, file.algorithms)
        return 0.0 if any(file.algorithms[each].is_stream for each in followed) else None
    # Of several tasks, one's sensor may well be slower than a rate that was meant for another.
    is_slower = problem.tasks and declared and asked and asked < declared
    return asked if declared is None or is_slower else declared


def _rate_source(file: Problem, robot: Machine, task: Task, load: TaskLoad) -> str:
    """`robot` has the rate that is planned for. Empty if it has none."""
    if not (rate := robot.rate_of(task)):
        return ""
    in_file = file.machines.get(robot.name) or Machine(robot.name, robot.tier)
    if rate == file.rate_of(in_file, task):
        return as_given(file.provenance.rates.get(task.name, {}).get(robot.name))
    return INFINITE if load.unpaced else MEASURED


def _algorithm(
    measured: Algorithm, declared: Algorithm, machines: Mapping[str, Machine], loads: Loads
) -> Algorithm:
    reports = {
        name: report
        for name in machines.keys() & loads.keys()
        for report in loads[name].algorithms
        if report.algorithm == measured.name
    }
    timed = {name: each.cpu_seconds for name, each in reports.items() if each.cpu_seconds}
    shares = [timed[name] / measured.runtime[name] for name in timed if measured.runtime.get(name)]
    cpu = {}
    for name, seconds in measured.runtime.items():
        if name in timed or (shares and not declared.cpu):
            cpu[name] = rounded(timed.get(name) or seconds * max(shares), 3)
        elif declared.cpu:
            cpu[name] = (
                dataclasses.replace(measured, cpu=declared.cpu).cpu_on(machines[name]) or 0.0
            )
    is_class = measured.is_class or any(each.is_class for each in reports.values())
    # An agent weighs all of an algorithm's workers together, and the model counts each.
    is_weighed = (measured.memory, measured.resident) != (declared.memory, declared.resident)
    copies = measured.least_workers if is_weighed else 1
    memory, resident = measured.memory / copies, measured.resident / copies
    coded = codings_of(dataclasses.replace(measured, coded=declared.coded), machines, loads)
    return dataclasses.replace(
        measured, cpu=cpu, is_class=is_class, memory=memory, resident=resident, coded=coded
    )
