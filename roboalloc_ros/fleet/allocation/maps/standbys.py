"""Which further hosts keep an algorithm loaded: for a failover, or until there is a first map."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from roboalloc_ros.fleet.allocation.assembly.measured_problem import DOWN_SECONDS
from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.wire.dealt_routes import dealt_hosts
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Standby
from roboalloc_ros.model.coding import INPUT
from roboalloc_ros.model.costs.usage import held_size
from roboalloc_ros.model.gpu_choice import GpuPacking
from roboalloc_ros.model.parts import (
    ANYWHERE,
    NO_STANDBY,
    ROBOT,
    ROBOT_STATE,
    Algorithm,
    Shares,
    Variants,
)
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of


def first_hosts(reports: FleetReports, before: Iterable[Standby]) -> Iterator[Standby]:
    """With no map, work starts on a server that can run it, and that keeps it loaded.

    What may have only one host must wait for the map, so no robot is named for it. What holds
    state has no first host at all, since the map might take it from there.
    """
    file, earlier = reports.file, {each.algorithm: each.host for each in before}
    robots = [name for name, profile in reports.profiles.items() if profile.tier == ROBOT]
    for algorithm in file.algorithms.values():
        users = tuple(robot for robot in robots if algorithm.name in file.needed_by(robot))
        variants = [each.name for each in algorithm.runnables]
        name = next(filter(reports.able_servers, variants), algorithm.name)
        if users and not algorithm.holds_state and (able := reports.able_servers(name)):
            host = earlier[name] if earlier.get(name) in able else next(iter(able))
            served = () if algorithm.has_one_host else users
            yield Standby(name, host, served, reports.is_loaded(name, host))


class StandbyChoice:
    """Chooses the standbys for one map. `used` is the memory that the map takes on each machine."""

    def __init__(
        self,
        reports: FleetReports,
        problem: Problem,
        plan: AssignmentMap,
        used: Mapping[str, float],
        before: Iterable[Standby],
        shares: Shares | None = None,
        variants: Variants | None = None,
    ) -> None:
        self._variants = variants or {}
        self._reports = reports
        self._problem = problem
        self._routes = {
            robot: {name: machine_of(route[name], robot) for name in problem.needed_by(robot)}
            for robot, route in plan.routes.items()
            if robot in problem.robots
        }
        machines = problem.machines
        self._room = {n: max(m.memory - used.get(n, m.reserved), 0) for n, m in machines.items()}
        self._is_slow = {
            name: (reports.is_slow_to_load(name) or bool(algorithm.variants))
            and reports.file.standby_of(name) != NO_STANDBY
            for name, algorithm in problem.algorithms.items()
        }
        self._servers = {
            name: [h for h in problem.hosts_for(name) if h in machines and not machines[h].is_robot]
            for name in problem.algorithms
        }
        earlier = (each for each in before if each.algorithm in problem.runnables)
        self._before = {
            (problem.runnables[x.algorithm].family, r): x.host for x in earlier for r in x.robots
        }
        planned = ((n, h, robot) for robot, route in self._routes.items() for n, h in route.items())
        homes = ((n, h, robot) for n, at in reports.states.homes.items() for robot, h in at.items())
        self._dealt = {(n, machine_of(h, robot), robot) for robot, n, h in dealt_hosts(shares)}
        copies = (*planned, *homes, *self._dealt)
        self._serving = {
            self._copy(*x, is_planned=True) for x in copies if x[0] in problem.algorithms
        }
        self._taken = {(n, h) for n, h, _ in self._serving if problem.runnables[n].holds_state}
        self._loaded = set(self._serving)
        self._gpus = {name: GpuPacking(machine.gpus) for name, machine in machines.items()}
        for name, host, _ in sorted(
            self._serving, key=lambda x: -problem.runnables[x[0]].gpu_memory
        ):
            if host in machines:
                self._gpus[host].add(problem.runnables[name])

    def standbys(self) -> tuple[Standby, ...]:
        served: dict[tuple[str, str], list[str]] = {}
        for name in sorted(self._problem.order, key=self._reports.load_seconds, reverse=True):
            for robot in self._routes:
                if self._is_wanted(name, robot) and (host := self._choose(name, robot)):
                    served.setdefault((self._runnable(name, host, robot).name, host), []).append(
                        robot
                    )
        return tuple(
            Standby(name, host, tuple(robots), self._reports.is_loaded(name, host))
            for (name, host), robots in sorted(served.items())
        )

    def _is_wanted(self, name: str, robot: str) -> bool:
        """What shares a task and a host with a slow one gets one too, so that it can follow."""
        route, file = self._routes[robot], self._reports.file
        if route.get(name, robot) == robot or file.standby_of(name) == NO_STANDBY:
            return False
        task = self._problem.planned_tasks[self._problem.task_names[name]]
        beside = (other for other in task.algorithms if route.get(other) == route[name])
        return any(self._is_slow[other] for other in beside)

    def _choose(self, name: str, robot: str) -> str:
        """A server that has a share of the robot's frames is the best: it is loaded and warm."""

        def rank(host: str) -> tuple[bool, bool, bool, bool, float]:
            is_new = self._copy(name, host, robot) not in self._loaded
            is_change = host != self._before.get((name, robot))
            is_cold = is_new and not self._reports.is_loaded(
                self._runnable(name, host, robot).name, host
            )
            is_stranger = (name, host, robot) not in self._dealt
            return host == robot, is_stranger, is_change, is_cold, self._seconds(name, host, robot)

        def will_do(host: str) -> bool:
            is_new, runnable = (
                self._copy(name, host, robot) not in self._loaded,
                self._runnable(name, host, robot),
            )
            fits = self._memory(name, host, robot) <= self._room[host]
            fits = fits and (not is_new or self._gpus[host].has_room_for(runnable))
            is_near = self._seconds(name, host, robot) < DOWN_SECONDS
            return fits and is_near and not self._would_intrude(name, host, robot)

        if host := min(filter(will_do, self._candidates(name, robot)), key=rank, default=""):
            self._room[host] -= self._memory(name, host, robot)
            if (copy := self._copy(name, host, robot)) not in self._loaded:
                self._gpus[host].add(self._runnable(name, host, robot))
            self._loaded.add(copy)
        return host

    def _candidates(self, name: str, robot: str) -> list[str]:
        algorithm, machines = self._problem.algorithms[name], self._problem.machines
        hosts = [host for host in self._servers[name] if host != self._routes[robot][name]]
        if algorithm.has_one_host:
            # All robots must turn to the same one.
            return [h for h in hosts if self._copy(name, h, robot) in self._loaded] or hosts
        is_asked_for = self._reports.file.standby_of(name) == ANYWHERE
        may_own = algorithm.allows_requester or algorithm.allows(machines[robot])
        if is_asked_for and may_own and algorithm.runtime_on(machines[robot]) is not None:
            hosts.append(robot)
        return hosts

    def _would_intrude(self, name: str, host: str, robot: str) -> bool:
        """A second copy would share the files, ports and devices of one that serves with state."""
        return (name, host) in self._taken and self._copy(name, host, robot) not in self._serving

    def _copy(
        self, name: str, host: str, robot: str, is_planned: bool = False
    ) -> tuple[str, str, str]:
        runnable = self._runnable(name, host, robot, is_planned)
        return runnable.name, host, robot if runnable.state == ROBOT_STATE else ""

    def _runnable(self, name: str, host: str, robot: str, is_planned: bool = False) -> Algorithm:
        """A robot stands by with its least variant. A server has the robot's own, if it can."""
        algorithm = self._problem.algorithms[name]
        planned = algorithm.runnable(self._variants.get(robot, {}).get(name, ""))
        if is_planned or not algorithm.variants:
            return planned
        machine = self._problem.machines[host]
        ranked = reversed(algorithm.runnables) if host == robot else (planned, *algorithm.runnables)
        able = (x for x in ranked if x.may_serve_on(machine) and x.runtime_on(machine) is not None)
        return next(able, planned)

    def _memory(self, name: str, host: str, robot: str) -> float:
        """What it would take there beyond what is counted already, when it is at work."""
        algorithm = self._runnable(name, host, robot)
        if self._copy(name, host, robot) in self._loaded:
            return 0.0
        a_worker = held_size(algorithm) + algorithm.memory + algorithm.output
        return algorithm.least_workers * a_worker

    def _seconds(self, name: str, host: str, robot: str) -> float:
        algorithm, move = self._runnable(name, host, robot), self._problem.network.move
        sent = algorithm.coded[INPUT].size if INPUT in algorithm.coded else algorithm.input
        runtime = algorithm.runtime_on(self._problem.machines[host]) or 0.0
        return move(robot, host, sent) + runtime + move(host, robot, 0)
