"""The simulated fleet, whose processes can be started and ended."""

from __future__ import annotations

import random
from pathlib import Path

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from benchmarks.fleet.simulated.code import AuditedCode
from benchmarks.fleet.simulated.ledger import Ledger
from benchmarks.fleet.simulated.members import SimulatedAllocator, SimulatedMachine, Surroundings
from benchmarks.fleet.simulated.network import SimulatedNetwork, Station
from benchmarks.fleet.simulated.users import TIMEOUT_SECONDS, SimulatedCaller, SimulatedSensors
from benchmarks.fleet.simulated.virtual_time import SimulatedLoop, VirtualTime
from roboalloc_ros.model.file import dumps
from roboalloc_ros.model.problem import Problem

ALLOCATOR = "allocator"
USUAL_RATE = 10.0


class SimulatedFleet:
    """Each robot asks `rates[robot]` times a second, while that is above 0."""

    def __init__(self, problem: Problem, folder: Path, chance: random.Random) -> None:
        problem = pipelines.editable(problem)
        self.problem, self.chance, self.clock = problem, chance, VirtualTime()
        self.network = SimulatedNetwork(self.clock, chance)
        self.audit = Audit(problem, self.clock)
        self.machines: dict[str, SimulatedMachine] = {}
        self.rates = dict.fromkeys(problem.robots, USUAL_RATE)
        self.next_roam = 0.0
        self.ledger = Ledger(problem, self.audit, self.clock)
        self.code = AuditedCode(self.audit, self.ledger, lambda x: self.machines[x].executor)
        self._around = Surroundings(problem, self.network, self.code, folder, has_disks=True)
        self.write(problem)
        self.sensors = {
            robot: SimulatedSensors(robot, problem, self.audit, self.ledger, self.clock)
            for robot in pipelines.CAMERAS
        }
        callers = filter(problem.robots.__contains__, pipelines.CALLERS)
        self.users: dict[str, SimulatedSensors | SimulatedCaller] = {
            **self.sensors,
            **{robot: SimulatedCaller(robot, problem, self.audit) for robot in callers},
        }
        for name in (ALLOCATOR, *problem.machines):
            self.start(name)
        for robot in problem.robots:
            self._keep_asking(robot)

    def write(self, problem: Problem) -> None:
        """To every disk."""
        self.audit.editions.append(
            {n: x.params[pipelines.EDITION] for n, x in problem.algorithms.items()}
        )
        text = dumps(problem)
        for path in map(self._around.file_of, (ALLOCATOR, *problem.machines)):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def is_up(self, name: str) -> bool:
        return name in self.network.stations and not self.network.stations[name].loop.stopped

    def start(self, name: str) -> None:
        if self.is_up(name):
            return
        station = Station(name, SimulatedLoop(self.clock, self.chance.uniform(1, 1e5)))
        if name == ALLOCATOR:
            self.allocator = SimulatedAllocator(station, self._around)
            return
        self.machines[name] = SimulatedMachine(
            station, self._around, request_timeout=TIMEOUT_SECONDS
        )
        self.machines[name].start()
        if name in self.users:
            self.users[name].connect(self.machines[name])

    def end(self, name: str, is_killed: bool = True) -> None:
        if self.is_up(name):
            (self.allocator if name == ALLOCATOR else self.machines[name]).end(is_killed)

    def _keep_asking(self, robot: str) -> None:
        if rate := self.rates[robot]:
            self.users[robot].ask()
            pause = self.chance.uniform(0.9, 1.1) / rate
            self.clock.later(pause, lambda: self._keep_asking(robot))
