"""What a plan asks of each machine: memory, and the load on its slots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from roboalloc_ros.model.parts import REQUESTER, ROBOT_STATE, Algorithm
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import robot_tasks


def hosting(problem: Problem, name: str, host: str) -> tuple[str, ...]:
    """The machines that hold algorithm `name` when it is placed on `host`."""
    return problem.users_of(name) if host == REQUESTER else (host,)


def relays(problem: Problem, name: str, host: str) -> frozenset[str]:
    """The machines that only pass on the stored data of algorithm `name` (the paper's Lemma 1)."""
    data = problem.algorithms[name].data
    if not data:
        return frozenset()
    holders = hosting(problem, name, host)
    routes = (problem.network.route(data.source, holder, data.size) for holder in holders)
    return frozenset(machine for route in routes for machine in route[1:-1]).difference(holders)


def machine_memory(problem: Problem, assignment: Mapping[str, str]) -> dict[str, float]:
    """The bytes in use on each machine."""
    hosted: dict[str, list[Algorithm]] = {machine: [] for machine in problem.machines}
    held = dict.fromkeys(problem.machines, 0.0)
    passing = dict.fromkeys(problem.machines, 0.0)
    for name, algorithm in problem.algorithms.items():
        for machine in hosting(problem, name, assignment[name]):
            hosted[machine].append(algorithm)
            held[machine] += held_on(problem, name, assignment[name])
        for machine in relays(problem, name, assignment[name]):
            passing[machine] += _data_size(algorithm)
    working: dict[int, float] = {}
    memory = {}
    for machine, algorithms in hosted.items():
        bits = sum(1 << problem.concurrency.position[each.name] for each in algorithms)
        if bits not in working:
            working[bits] = problem.concurrency.heaviest(bits)[0]
        memory[machine] = (
            problem.machines[machine].reserved
            + _outputs(problem, machine, algorithms)
            + held[machine]
            + working[bits]
            + passing[machine]
        )
    return memory


def fullest_robot(problem: Problem, memory: Mapping[str, float]) -> float:
    """M. Unlike a machine's limit, it counts the memory in the background too."""
    return max(memory[robot] + problem.machines[robot].background for robot in problem.robots)


def held_size(algorithm: Algorithm) -> float:
    """The bytes that a host holds for it whether it runs or not, its output aside."""
    return algorithm.input + algorithm.resident + _data_size(algorithm)


def held_on(problem: Problem, name: str, host: str) -> float:
    return held_size(problem.algorithms[name]) if host == REQUESTER else held_for_all(problem, name)


def held_for_all(problem: Problem, name: str) -> float:
    """What a machine holds that serves every robot: with `state: robot`, a copy for each."""
    algorithm = problem.algorithms[name]
    copies = max(len(problem.users_of(name)), 1) if algorithm.state == ROBOT_STATE else 1
    return copies * held_size(algorithm)


def machine_load(problem: Problem, assignment: Mapping[str, str]) -> dict[str, float]:
    """For each machine with `slots`, the seconds of work that it is given each second."""
    load = {name: 0.0 for name, machine in problem.machines.items() if machine.slots}
    for each in robot_tasks(problem):
        if not each.rate:
            continue
        for name, algorithm in problem.algorithms.items():
            host = each.robot if assignment[name] == REQUESTER else assignment[name]
            if host in load and name in each.needed:
                load[host] += each.rate * (algorithm.runtime_on(problem.machines[host]) or 0)
    return load


def _data_size(algorithm: Algorithm) -> float:
    return algorithm.data.size if algorithm.data else 0


def _outputs(problem: Problem, machine: str, hosted: Iterable[Algorithm]) -> float:
    """A robot keeps room for every output of its request; a server for those that it makes."""
    if not problem.machines[machine].is_robot:
        return sum(algorithm.output for algorithm in hosted)
    needed = problem.needed_by(machine)
    return sum(each.output for name, each in problem.algorithms.items() if name in needed)
