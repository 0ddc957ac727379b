"""The problem to solve now: the file, with the fleet's measurements in place of its figures."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from roboalloc_ros.fleet.allocation.assembly.accelerator_assembly import with_accelerators
from roboalloc_ros.fleet.allocation.assembly.draining import machine_in
from roboalloc_ros.fleet.allocation.assembly.fewer_tasks import (
    needs_without,
    with_followers,
    without_tasks,
)
from roboalloc_ros.fleet.allocation.assembly.load_assembly import Loads, under_load
from roboalloc_ros.fleet.allocation.assembly.runtime_assembly import (
    Reports,
    barred,
    is_able,
    unspared,
    with_algorithms,
)
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.members.task_reports import Documents
from roboalloc_ros.fleet.wire.messages import UNABLE, AlgorithmProfile, LinkProfile, Profile
from roboalloc_ros.model.parts import TIMES_BY_LABEL, Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import INFINITE, MEASURED, Provenance, as_given
from roboalloc_ros.model.routes import machine_of
from roboalloc_ros.model.units import rounded
from roboalloc_ros.model.variants import unfolded, with_figures

NO_ROBOT = "no robot has joined yet"

DOWN_SECONDS = 1000.0  # executors do not relay, so a broken link must not become a chain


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
        every = unfolded(rest, None, live=True) if rest.has_variants else rest
        found, homeless = _assemble(every, present, links, loads or {}, documents or {})
        if found.problem and rest.has_variants:
            found = dataclasses.replace(found, problem=_folded(found.problem, rest))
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
    ways, sources = _links(file, machines, links)
    network = Problem(bare, machines, ways, tasks=tasks, provenance=Provenance(links=sources))
    problem = dataclasses.replace(
        with_algorithms(network, file, reports, StateReports(file, documents)),
        objective=file.objective,
        max_load=file.max_load,
        queueing=False if file.queueing is False else None,
    )
    if file.queueing is not False:
        problem = under_load(file, problem, loads, documents, links)
        problem = with_accelerators(file, problem, documents)
    hosted = {x.family for n, x in problem.algorithms.items() if x.runtime and problem.hosts_for(n)}
    for name, algorithm in problem.algorithms.items():
        if algorithm.family not in hosted:
            why = _why_homeless(name, reports[name])
            return Assembly(None, why, left_out), file.live_task_names[name]
    return Assembly(problem, "", left_out), ""


def _folded(measured: Problem, file: Problem) -> Problem:
    """From one that has each variant as an algorithm. The most used has their sizes and codings."""
    runnables, algorithms = measured.algorithms, {}
    for name, declared in file.algorithms.items():
        own = [runnables[each.name] for each in declared.runnables]
        like = max(own, key=lambda each: (bool(each.runtime), len(each.coded), each.input))
        shared: dict[str, Any] = {
            key: getattr(like, key) for key in ("input", "coded", "allowed", "data")
        }
        shared |= {key: {} for key in TIMES_BY_LABEL}
        base = dataclasses.replace(declared, **shared) if declared.variants else like
        algorithms[name] = with_figures(
            dataclasses.replace(base, after=declared.after), runnables if declared.variants else {}
        )

    def families(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(runnables[each].family for each in names))

    machines, tasks = measured.machines.items(), measured.tasks.items()
    return dataclasses.replace(
        measured,
        algorithms=algorithms,
        machines={
            n: dataclasses.replace(x, needs=x.needs and families(x.needs)) for n, x in machines
        },
        tasks={n: dataclasses.replace(x, algorithms=families(x.algorithms)) for n, x in tasks},
    )


def pinned(problem: Problem, pins: Mapping[str, str]) -> Problem:
    """The problem with the pins as `allowed`. A pin whose host is away waits for its return."""
    held = {n: h for n, h in pins.items() if n in problem.algorithms and h in problem.hosts_for(n)}
    namesakes = [
        (name, machine.name)
        for name, host in held.items()
        for machine in problem.machines.values()
        if host in machine.labels[1:] and machine.name != host
    ]
    chosen = {
        (name, machine_of(host, robot))
        for robot in problem.robots
        for name, host in {**held, **(problem.machines[robot].pins or {})}.items()
    }
    problem = barred(unspared(problem, chosen), namesakes)
    narrowed = {
        n: dataclasses.replace(problem.algorithms[n], allowed=(h,)) for n, h in held.items()
    }
    return dataclasses.replace(problem, algorithms={**problem.algorithms, **narrowed})


def _machine(file: Problem, profile: Profile) -> Machine:
    declared = machine = machine_in(file, profile)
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
        able = [m for m in machines.values() if is_able(reports[name].get(m.name))]
        if able and not any(map(algorithm.allows, able)):
            for robot in machines.values():
                if robot.is_robot and robot not in able and name in file.needed_by(robot.name):
                    unfit.setdefault(robot.name, []).append(name)

    def lacks_every_variant(name: str, lacking: list[str]) -> bool:
        family = file.algorithms[name].family
        own = (n for n, each in file.algorithms.items() if each.family == family)
        return all(n in lacking or not any(map(is_able, reports[n].values())) for n in own)

    whole = {r: [n for n in names if lacks_every_variant(n, names)] for r, names in unfit.items()}
    return {robot: names for robot, names in whole.items() if names}


def _links(
    file: Problem, machines: Mapping[str, Machine], measured: Iterable[LinkProfile]
) -> tuple[tuple[Link, ...], dict[str, dict[str, str]]]:
    """With their provenance."""
    links = {(link.source, link.target): link for link in file.links}
    known = {(min(ends), max(ends)): as_given(file.provenance.of_link(*ends)) for ends in links}
    for each in measured:
        pair = each.machine, each.peer
        known[min(pair), max(pair)] = MEASURED if each.measured else INFINITE
        ways = (
            (each.machine, each.peer, each.bandwidth_out),
            (each.peer, each.machine, each.bandwidth_in),
        )
        for source, target, bandwidth in ways:
            up = Link(source, target, rounded(each.latency_seconds), rounded(bandwidth))
            links[source, target] = up if each.measured else Link(source, target, DOWN_SECONDS)
    sources: dict[str, dict[str, str]] = {}
    for one, other in sorted(ends for ends in known if machines.keys() >= set(ends)):
        sources.setdefault(one, {})[other] = known[one, other]
    return tuple(links[ends] for ends in sorted(links) if machines.keys() >= set(ends)), sources


def _why_homeless(name: str, reports: Reports) -> str:
    causes = [f"on {host}: {each.why}" for host, each in reports.items() if each.state == UNABLE]
    cause = "; ".join(causes[:3]) or "none that 'allowed' admits has joined"
    return f"no machine can run {name} ({cause})"
