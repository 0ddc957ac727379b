"""A problem as arrays, for scoring many plans at once.

Algorithms are numbered in `problem.order` and machines in the file's order. Here a plan is an
array of algorithms x robots that holds machines: `requester` is the robot's own number.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Floats, Indices, Ints
from roboalloc_ros.model.coding import INPUT
from roboalloc_ros.model.parts import AUTO, FLEET_STATE, ROBOT_STATE, Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.payloads import Payload, PayloadTimes
from roboalloc_ros.model.queueing.shared_links import SharedLinks

THE_ROBOT = -1
"""In place of an algorithm, at the end of a transfer: the robot whose request it is."""


class Transfer(NamedTuple):
    """Data that a request may have to move. `size` is its number in `FleetTables.payloads`."""

    source: int
    target: int
    size: int


class FleetTables:
    """What the robots ask for, and what each algorithm and transfer costs where.

    `rate` is 0 for a robot that has none, and `in_flight` is 0 for `auto`. A run keeps `width`
    cores busy for `computing` of its seconds, and waits for the rest.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names = problem.order
        self.position = problem.concurrency.position
        self.algorithms = [problem.algorithms[name] for name in self.names]
        self.machines = list(problem.machines.values())
        self.machine_index = {name: index for index, name in enumerate(problem.machines)}
        self.is_robot = np.array([machine.is_robot for machine in self.machines])
        self.robots = np.flatnonzero(self.is_robot)
        self.slots = np.array([machine.slots or 0 for machine in self.machines])
        self.cores = np.array([machine.cores or math.inf for machine in self.machines], float)
        self._read_robots()
        self._read_graph()
        self._read_transfers()
        self._read_runs()

    def move(self, size: Indices, source: Indices, target: Indices) -> Floats:
        """The seconds that a transfer takes if it waits for no other."""
        return self.payloads.seconds(size, source, target)

    def of_robots(self, robots: Indices) -> FleetTables:
        """The same fleet, in which only these robots make requests. One may be listed twice."""
        alone = copy.copy(self)
        for name in ("robots", "rate", "in_flight", "needed", "returned"):
            setattr(alone, name, getattr(self, name)[..., robots])
        return alone

    def _read_robots(self) -> None:
        problem, robots = self.problem, [self.machines[index] for index in self.robots]
        self.rate = np.array([robot.rate or 0.0 for robot in robots], float)
        self.needed = np.zeros((len(self.names), len(robots)), bool)
        self.returned = np.zeros_like(self.needed)
        for index, robot in enumerate(robots):
            self.needed[[self.position[n] for n in problem.needed_by(robot.name)], index] = True
            self.returned[[self.position[n] for n in problem.results_for(robot.name)], index] = True
        self.private = np.array([each.state == ROBOT_STATE for each in self.algorithms])
        self.in_flight = np.array([0 if r.in_flight == AUTO else r.in_flight or 1 for r in robots])
        # Frames that overlap can overtake each other, and a robot's own copy needs them in order.
        self.in_flight[(self.in_flight == 0) & self.needed[self.private].any(0)] = 1

    def _read_graph(self) -> None:
        self.before = [[self.position[name] for name in each.after] for each in self.algorithms]
        depth: list[int] = []
        for earlier in self.before:
            depth.append(1 + max((depth[each] for each in earlier), default=0))
        self.depth = np.array(depth)

    def _read_transfers(self) -> None:
        moves: list[tuple[int, int, Payload]] = []
        self.arriving: list[list[int]] = []
        for number in range(len(self.algorithms)):
            first = len(moves)
            moves += self._moves_to(number)
            self.arriving.append(list(range(first, len(moves))))
        self.first_result = len(moves)
        for number in np.flatnonzero(self.returned.any(1)).tolist():
            moves.append((number, THE_ROBOT, _output(self.algorithms[number], None)))
        stored = [Payload(each.data.size if each.data else 0) for each in self.algorithms]
        self.payloads = PayloadTimes(self.problem, [*stored, *(m[2] for m in moves)])
        self.sizes = self.payloads.least_bytes
        self.data_size = np.array(list(map(self.payloads.number, stored)))
        self.data_source = {
            number: self.machine_index[each.data.source]
            for number, each in enumerate(self.algorithms)
            if each.data
        }
        self.transfers = [Transfer(*move[:2], self.payloads.number(move[2])) for move in moves]
        self.source, self.target, self.size = np.array(self.transfers).T
        self.links = SharedLinks(self.problem, self.payloads.largest)

    def _moves_to(self, number: int) -> Iterator[tuple[int, int, Payload]]:
        taker = self.algorithms[number]
        if taker.hears_robot:
            yield THE_ROBOT, number, Payload(taker.input, taker.coded.get(INPUT))
        for earlier in self.before[number]:
            yield earlier, number, _output(self.algorithms[earlier], taker)

    def _read_runs(self) -> None:
        runtime = self._by_machine(Algorithm.runtime_on)
        self.runtime = np.where(np.isnan(runtime), FAR, runtime)
        self.hold = self.runtime.copy()
        everywhere = np.arange(len(self.machines))
        for number, source in self.data_source.items():
            self.hold[number] += self.move(self.data_size[number], source, everywhere)
        runtime = np.nan_to_num(runtime)
        cpu = np.nan_to_num(self._by_machine(Algorithm.cpu_on)) * (self.cores < math.inf)
        self.width = np.minimum(self.cores, np.maximum(cpu / np.maximum(runtime, 1e-12), 1))
        self.computing = np.minimum(runtime, cpu / self.width)
        single = [each.state in (ROBOT_STATE, FLEET_STATE) for each in self.algorithms]
        self.is_auto = np.array([each.workers == AUTO for each in self.algorithms]) & ~np.array(
            single
        )
        self.workers: Ints = np.array([each.least_workers for each in self.algorithms])

    def _by_machine(self, figure: Callable[[Algorithm, Machine], float | None]) -> Floats:
        """NaN where there is none. Machines that no algorithm tells apart are looked up once."""
        named = {label for each in self.algorithms for label in (*each.runtime, *each.cpu)}
        kinds: dict[tuple[str, ...], tuple[int, Machine]] = {}
        kind = [
            kinds.setdefault(tuple(x for x in m.labels if x in named), (len(kinds), m))[0]
            for m in self.machines
        ]
        table = [[figure(a, machine) for _, machine in kinds.values()] for a in self.algorithms]
        return np.array(table, float)[:, kind]


def _output(algorithm: Algorithm, taker: Algorithm | None) -> Payload:
    return Payload(algorithm.output, algorithm.output_coding(taker))
