"""The problem to solve now: the file, with the fleet's measurements in place of its figures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from roboalloc_ros.fleet.allocation.assembly.coding_assembly import like_its_kind
from roboalloc_ros.fleet.allocation.assembly.fewer_tasks import (
    needs_without,
    with_followers,
    without_tasks,
)
from roboalloc_ros.fleet.allocation.assembly.load_assembly import Loads, under_load
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.members.task_reports import Documents
from roboalloc_ros.fleet.wire.messages import UNABLE, AlgorithmProfile, LinkProfile, Profile
from roboalloc_ros.model.parts import REQUESTER, Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import rounded

NO_ROBOT = "no robot has joined yet"

_GUESS_SECONDS = 0.001  # for what no machine has run yet: the first requests will tell
_SPARED_SECONDS = 5.0  # so that unmeasured work starts on a server
DOWN_SECONDS = 1000.0  # executors do not relay, so a broken link must not become a chain
_NEVER_SECONDS = 1e9

Reports = Mapping[str, AlgorithmProfile]


@dataclass(frozen=True)
class Assembly:
    """The problem that the live fleet poses now.

    With no problem, `obstacle` says why. `left_out` has a reason for each unused machine.
    One that `is_faulty` has no problem because of something that a machine has reported.
    `tasks_left_out` has a reason for each task that the problem lacks.
    """

    problem: Problem | None = None
    obstacle: str = ""
    left_out: Mapping[str, str] = field(default_factory=dict)
    is_faulty: bool = False
    tasks_left_out: Mapping[str, str] = field(default_factory=dict)


def assemble(
    file: Problem,
    profiles: Mapping[str, Profile],
    links: list[LinkProfile],
    loads: Loads | None = None,
    documents: Documents | None = None,
    barred_tasks: Mapping[str, str] | None = None,
) -> Assembly:
    """A task that no machine can run is left out like the `barred_tasks`, if another is left."""
    causes, first = dict(barred_tasks or {}), None
    while len(gone := with_followers(file, causes)) < len(file.live_tasks):
        rest = without_tasks(file, gone) if gone else file
        idle = dict.fromkeys(file.machines.keys() - rest.machines, "it needs no task that can run")
        present = {name: profile for name, profile in profiles.items() if name not in idle}
        found, homeless = _assemble(rest, present, links, loads or {}, documents or {})
        first = first or found
        if not homeless:
            if not found.problem:
                break
            reasons = dict.fromkeys(sorted(gone), "it follows a task that is left out") | causes
            left_out = {**found.left_out, **{n: idle[n] for n in idle.keys() & profiles.keys()}}
            return dataclasses.replace(found, left_out=left_out, tasks_left_out=reasons)
        causes[homeless] = found.obstacle
    return first or Assembly(None, "; ".join(causes.values()))


def _assemble(
    file: Problem,
    profiles: Mapping[str, Profile],
    links: list[LinkProfile],
    loads: Loads,
    documents: Documents,
) -> tuple[Assembly, str]:
    """With a task of which some algorithm has no host, if that is the obstacle."""
    machines = {name: _machine(file, profiles[name]) for name in sorted(profiles)}
    reports: dict[str, dict[str, AlgorithmProfile]] = {name: {} for name in file.algorithms}
    for name in machines:
        for each in profiles[name].algorithms:
            reports.get(each.algorithm, {})[name] = each
    left_out = _cut_off(machines, links)
    machines = {name: machine for name, machine in machines.items() if name not in left_out}
    for robot, names in _unfit_robots(file, machines, reports).items():
        if needs := needs_without(file, robot, {file.live_task_names[name] for name in names}):
            machines[robot] = dataclasses.replace(machines[robot], needs=needs)
        else:
            left_out[robot] = f"it cannot run {names[-1]}, which each robot must run itself"
    machines = {name: machine for name, machine in machines.items() if name not in left_out}
    if not any(machine.is_robot for machine in machines.values()):
        return Assembly(None, NO_ROBOT, left_out), ""
    bare = {name: Algorithm(name, each.after) for name, each in file.algorithms.items()}
    tasks = file.live_tasks if file.tasks or file.has_own_paces or len(file.live_tasks) > 1 else {}
    network = Problem(bare, machines, _links(file, machines, links), tasks=tasks)
    states = StateReports(file, documents)
    algorithms = {
        n: _algorithm(each, network, reports[n], states) for n, each in file.algorithms.items()
    }
    problem = dataclasses.replace(
        network,
        algorithms=algorithms,
        objective=file.objective,
        max_load=file.max_load,
        queueing=False,
    )
    if file.queueing is not False:
        problem = under_load(file, problem, loads, documents, links)
    for name in algorithms:
        if not algorithms[name].runtime or not problem.hosts_for(name):
            return Assembly(
                None, _why_homeless(name, reports[name]), left_out
            ), file.live_task_names[name]
    return Assembly(problem, "", left_out), ""


def pinned(problem: Problem, pins: Mapping[str, str]) -> Problem:
    """The problem with the pins as `allowed`. A pin whose host is away waits for its return."""
    algorithms = dict(problem.algorithms)
    for name, host in pins.items():
        if name in algorithms and host in problem.hosts_for(name):
            namesakes = (m for m in problem.machines.values() if host in m.labels[1:])
            barred = {m.name: _NEVER_SECONDS for m in namesakes if m.name != host}
            runtime = {**algorithms[name].runtime, **barred}
            algorithms[name] = dataclasses.replace(
                algorithms[name], allowed=(host,), runtime=runtime
            )
    return dataclasses.replace(problem, algorithms=algorithms)


def _machine(file: Problem, profile: Profile) -> Machine:
    declared = file.machines.get(profile.machine) or Machine(profile.machine, profile.tier)
    machine = dataclasses.replace(declared, type=declared.type or profile.type or None)
    in_use = 0.0 if declared.reserved or declared.background else profile.reserved_bytes
    if declared.memory < math.inf:
        # A declared limit is not on what the whole computer uses. M counts that all the same, so
        # that declaring a limit changes neither M nor M0.
        return dataclasses.replace(machine, background=declared.background or in_use)
    memory, reserved = profile.memory_bytes or math.inf, declared.reserved or in_use
    return dataclasses.replace(machine, memory=memory, reserved=reserved)


def _cut_off(machines: Mapping[str, Machine], links: Iterable[LinkProfile]) -> dict[str, str]:
    """All but the connected part with the most robots, so that a stray one holds up no plan."""
    graph = nx.Graph()
    graph.add_nodes_from(machines)
    graph.add_edges_from(
        (link.machine, link.peer)
        for link in links
        if link.measured and link.machine in machines and link.peer in machines
    )

    def size(part: set[str]) -> tuple[int, int]:
        return sum(machines[name].is_robot for name in part), len(part)

    main = max(nx.connected_components(graph), key=size, default=())
    return {
        name: "it has no link to the rest of the fleet" for name in machines if name not in main
    }


def _unfit_robots(
    file: Problem, machines: Mapping[str, Machine], reports: Mapping[str, Reports]
) -> dict[str, list[str]]:
    """By robot: what it cannot run, though only `requester` can host it and other robots can."""
    unfit: dict[str, list[str]] = {}
    for name, algorithm in file.algorithms.items():
        able = [m for m in machines.values() if _is_able(reports[name].get(m.name))]
        if able and not any(map(algorithm.allows, able)):
            for robot in machines.values():
                if robot.is_robot and robot not in able and name in file.needed_by(robot.name):
                    unfit.setdefault(robot.name, []).append(name)
    return unfit


def _is_able(report: AlgorithmProfile | None) -> bool:
    return report is not None and report.state != UNABLE


def _links(
    file: Problem, machines: Mapping[str, Machine], measured: Iterable[LinkProfile]
) -> tuple[Link, ...]:
    links = {(link.source, link.target): link for link in file.links}
    for each in measured:
        ways = (
            (each.machine, each.peer, each.bandwidth_out),
            (each.peer, each.machine, each.bandwidth_in),
        )
        for source, target, bandwidth in ways:
            up = Link(source, target, rounded(each.latency_seconds), rounded(bandwidth))
            links[source, target] = up if each.measured else Link(source, target, DOWN_SECONDS)
    return tuple(links[ends] for ends in sorted(links) if machines.keys() >= set(ends))


def _algorithm(
    declared: Algorithm, network: Problem, reports: Reports, states: StateReports
) -> Algorithm:
    machines = network.machines
    reports = {name: each for name, each in reports.items() if name in machines and _is_able(each)}
    data = declared.data if declared.data and declared.data.source in machines else None
    runtime = {}
    for name, report in reports.items():
        seconds = _runtime(declared, machines, name, reports, states)
        if seconds is None:
            continue
        if data and report.runs:
            # A measured run includes the fetch of its data, which the model adds by itself.
            seconds -= network.network.move(data.source, name, data.size)
        runtime[name] = rounded(max(seconds, 0.0))
    for machine in machines.values():
        # Where a machine is named like a tier, its runtime would serve for all of that tier.
        if machine.name not in runtime and runtime.keys() & set(machine.labels):
            runtime[machine.name] = _NEVER_SECONDS
    labels = {REQUESTER, *(label for machine in machines.values() for label in machine.labels)}
    allowed = None
    if declared.allowed is not None:
        allowed = tuple(label for label in declared.allowed if label in labels)
        if not allowed:
            # No machine that it may run on has joined.
            runtime, allowed = {}, None
    return dataclasses.replace(
        declared, runtime=runtime, allowed=allowed, data=data, cpu={}, coded={}, **_sizes(reports)
    )


def _runtime(
    declared: Algorithm,
    machines: Mapping[str, Machine],
    name: str,
    reports: Reports,
    states: StateReports,
) -> float | None:
    """As measured, else as declared, else as on the machines most like this one."""
    if reports[name].runs:
        return reports[name].runtime_seconds
    seconds = declared.runtime_on(machines[name])
    if seconds is not None or (declared.runtime and not declared.profile):
        return seconds
    timed = {other: each.runtime_seconds for other, each in reports.items() if each.runs}
    seconds = like_its_kind(timed, machines, name) if timed else _GUESS_SECONDS
    # No state is taken from its home on a guess.
    if _is_spared(declared, machines, name, reports) and not states.is_served_on(
        declared.name, name
    ):
        return _SPARED_SECONDS + 2 * seconds
    return seconds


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


def _why_homeless(name: str, reports: Reports) -> str:
    causes = [f"on {host}: {each.why}" for host, each in reports.items() if each.state == UNABLE]
    cause = "; ".join(causes[:3]) or "none that 'allowed' admits has joined"
    return f"no machine can run {name} ({cause})"
