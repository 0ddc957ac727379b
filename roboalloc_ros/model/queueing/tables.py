"""A problem as arrays, for scoring many plans at once.

Algorithms are numbered in `problem.order` and machines in the file's order. A *column* is one task
of one robot, in the order of `robot_tasks`. Here a plan is an array of algorithms x columns that
holds machines: `requester` is the robot's own number, and so is an algorithm that is not needed.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import FAR, Flags, Floats, Indices, Ints
from roboalloc_ros.model.coding import INPUT, Coding
from roboalloc_ros.model.parts import (
    AUTO,
    FLEET_STATE,
    ROBOT_STATE,
    TIMES_BY_LABEL,
    Algorithm,
    Machine,
)
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.payloads import Payload, PayloadTimes
from roboalloc_ros.model.queueing.shared_links import SharedLinks
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.model.spread import USUAL_SPREAD, deviation_on
from roboalloc_ros.model.tasks import PRIORITY_STEP

THE_ROBOT = -1
"""In place of an algorithm, at the end of a transfer: the robot whose request it is."""
_MOST_STEPS_DOWN = 12
"""Further priorities below these share alike, so that ratios of weights stay finite."""

MAX_CELLS = 5_000_000
"""Of a plan, which then takes gigabytes to score. The largest fleet with one task has 3 million."""

_PACING = ("in_flight", "keeps_all", "is_paced", "may_deal", "has_wide_spread")
_BY_COLUMN = ("robots", "task", "asked", "rate", "needed", "returned", "happens", *_PACING)


class Transfer(NamedTuple):
    """Data that a request may have to move. `size` is its number in `FleetTables.payloads`."""

    source: int
    target: int
    size: int


class FleetTables:
    """What the robots ask for, and what each algorithm and transfer costs where.

    `robots`, `task`, `asked`, `rate` and `in_flight` are by column, and `fleet` has each robot
    once. `in_flight` is 0 for `auto`. `rate` is what makes others wait: what is `asked`, or 0 with
    `queueing: false`. `rank` counts the priorities above a task's, and `share` is its weight on
    cores and links. A run keeps `width` cores busy for `computing` of its seconds, and waits for
    the rest.

    `keeps_all`, `is_paced` and `may_deal` are by column too: whether it sets its own pace, whether
    the pacer sends its frames, and whether those may be dealt. `is_dealable` is by algorithm.

    `happens` is by transfer and column. By algorithm and machine, a worker takes `gpu_memory`, a
    further run adds `marginal` to a batch, and in a full `batch` takes `amortised` of its `hold`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names = problem.order
        self.position = problem.concurrency.position
        self.algorithms = [problem.algorithms[name] for name in self.names]
        self.machines = list(problem.machines.values())
        self.machine_index = {name: index for index, name in enumerate(problem.machines)}
        self.is_robot = np.array([machine.is_robot for machine in self.machines])
        self.fleet = np.flatnonzero(self.is_robot)
        self.slots = np.array([machine.slots or 0 for machine in self.machines])
        cores = (problem.is_under_load and machine.cores for machine in self.machines)
        self.cores = np.array([each or math.inf for each in cores], float)
        self.overhead = np.array(
            [x.overhead * problem.counts_staleness for x in self.machines], float
        )
        self._read_tasks()
        self._read_columns()
        self._read_graph()
        self._read_transfers()
        self._read_runs()
        self._read_batches()
        self._read_spreads()

    def move(self, size: Indices, source: Indices, target: Indices) -> Floats:
        """The seconds that a transfer takes if it waits for no other."""
        return self.payloads.seconds(size, source, target)

    def transfers_of(self, needed: Flags, returned: Flags) -> Flags:
        """Whether each happens. Of an algorithm's variants, only the one that is needed sends."""
        takes_part = np.vstack([needed, np.ones(needed.shape[1], bool)])
        happens: Flags = takes_part[self.source] & takes_part[self.target]
        happens[self.first_result :] &= returned[self.source[self.first_result :]]
        return happens

    def of_columns(self, columns: Indices) -> FleetTables:
        """The same fleet with only these columns, for requests alone. One may be listed twice."""
        alone = copy.copy(self)
        for name in _BY_COLUMN:
            setattr(alone, name, getattr(self, name)[..., columns])
        return alone

    def _read_tasks(self) -> None:
        self.tasks = list(self.problem.planned_tasks.values())
        number = {task.name: index for index, task in enumerate(self.tasks)}
        self.task_of_run = np.array([number[self.problem.task_names[n]] for n in self.names])
        self.columns = robot_tasks(self.problem)
        if len(self.names) * len(self.columns) > MAX_CELLS:
            raise ProblemError(
                f"{len(self.names):,} algorithms times the {len(self.columns):,} tasks of all "
                f"robots is above the limit of {MAX_CELLS:,}; join tasks, or split the problem",
                ("tasks",),
            )
        self.task = np.array([number[each.task.name] for each in self.columns])
        self.runs_of = [np.flatnonzero(self.task_of_run == task) for task in number.values()]
        self.columns_of = [np.flatnonzero(self.task == task) for task in number.values()]
        self.rank = np.unique([-task.priority for task in self.tasks], return_inverse=True)[1]
        self.share = PRIORITY_STEP ** -np.minimum(self.rank, _MOST_STEPS_DOWN).astype(float)

    def _read_columns(self) -> None:
        columns = self.columns
        self.robots = np.array([self.machine_index[each.robot] for each in columns])
        self.asked = np.array([each.rate for each in columns], float)
        self.rate = self.asked * self.problem.is_under_load
        self.needed = np.zeros((len(self.names), len(columns)), bool)
        self.returned = np.zeros_like(self.needed)
        for index, each in enumerate(columns):
            self.needed[[self.position[name] for name in each.needed], index] = True
            self.returned[[self.position[name] for name in each.results], index] = True
        self.private = np.array([each.state == ROBOT_STATE for each in self.algorithms])
        self.in_flight = np.array([0 if c.in_flight == AUTO else c.in_flight for c in columns])
        self._read_pacing()
        self.is_stream = np.array([each.is_stream for each in self.algorithms])
        self._read_leaders()

    def _read_pacing(self) -> None:
        problem, is_auto = self.problem, self.in_flight == 0
        self.keeps_all = np.array([problem.sets_own_pace(each.task) for each in self.columns])
        self.is_paced = is_auto & problem.counts_staleness
        self.is_dealable = np.array([each.may_be_dealt for each in self.algorithms])
        self.may_deal = (self.rate > 0) & ~self.keeps_all & problem.counts_staleness

    def _read_leaders(self) -> None:
        """`following` has, task by task, pairs of a column and one whose results trigger it."""
        place = {each.key: index for index, each in enumerate(self.columns)}
        pairs: dict[str, list[tuple[int, int]]] = {}
        for each in self.columns:
            for leader in each.leaders:
                pair = place[each.key], place[leader, each.robot]
                pairs.setdefault(each.task.name, []).append(pair)
        self.following = [np.array(of_task).T for of_task in pairs.values()]

    def _read_graph(self) -> None:
        waited_for = self.problem.waited_for
        self.before = [[self.position[each] for each in waited_for[name]] for name in self.names]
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
            moves.append((number, THE_ROBOT, self._output(number, None)))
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
        self.happens = self.transfers_of(self.needed, self.returned)
        self.links = SharedLinks(
            self.problem, self.payloads.largest, self.overhead * self.rate.sum()
        )

    def _moves_to(self, number: int) -> Iterator[tuple[int, int, Payload]]:
        taker = self.algorithms[number]
        if taker.hears_robot:
            yield THE_ROBOT, number, self._payload(taker.input, taker.coded.get(INPUT))
        followed = set()
        for earlier in map(self.position.__getitem__, taker.after):
            if earlier in self.before[number]:
                yield earlier, number, self._output(earlier, taker)
            elif (family := self.algorithms[earlier].family) not in followed:
                # Another task's newest result is on the robot, and comes with the request.
                followed.add(family)
                yield THE_ROBOT, number, self._output(earlier, taker)

    def _output(self, number: int, taker: Algorithm | None) -> Payload:
        algorithm = self.algorithms[number]
        return self._payload(algorithm.output, algorithm.output_coding(taker))

    def _payload(self, size: float, coding: Coding | None) -> Payload:
        return Payload(size, coding if self.problem.is_under_load else None)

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
        if not self.problem.is_under_load:
            self.is_auto[:], self.workers[:] = False, 1

    def _read_batches(self) -> None:
        counts = self.problem.is_under_load
        self.batch: Ints = np.array([each.batch if counts else 1 for each in self.algorithms])
        self.marginal, self.amortised = self.hold, np.ones(self.hold.shape)
        if (self.batch > 1).any():
            saved = self.runtime - np.nan_to_num(self._by_machine(Algorithm.marginal_on), nan=FAR)
            self.marginal = self.hold - saved
            self.amortised -= saved * (1 - 1 / self.batch[:, None]) / (self.hold + 1e-30)
        has_gpus = np.array([bool(machine.gpus) for machine in self.machines])
        self.gpu_memory = np.outer([each.gpu_memory for each in self.algorithms], has_gpus * 1.0)

    def _read_spreads(self) -> None:
        """`spread` is by algorithm and machine, as a share of the time that a run takes."""
        self.spread = np.nan_to_num(self._by_machine(deviation_on)) / (self.hold + 1e-30)
        is_wide = (self.spread > USUAL_SPREAD * (1 + 1e-9)).any(1)
        self.has_wide_spread: Flags = np.asarray(self.needed[is_wide].any(0))

    def _by_machine(self, figure: Callable[[Algorithm, Machine], float | None]) -> Floats:
        """NaN where there is none. Machines that no algorithm tells apart are looked up once."""
        named = {
            x for each in self.algorithms for key in TIMES_BY_LABEL for x in getattr(each, key)
        }
        kinds: dict[tuple[str, ...], tuple[int, Machine]] = {}
        kind = [
            kinds.setdefault(tuple(x for x in m.labels if x in named), (len(kinds), m))[0]
            for m in self.machines
        ]
        table = [[figure(a, machine) for _, machine in kinds.values()] for a in self.algorithms]
        return np.array(table, float)[:, kind]
