"""A task's best route among the others, by prices for what it would add to their waits.

The prices are rough, and drawn anew for each pass. The plans that they suggest are scored exactly.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from roboalloc_ros.model.arrays import FAR, Floats, Ints, add_up
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.model.queueing.tables import THE_ROBOT
from roboalloc_ros.solver.under_load.options import OWN, Options
from roboalloc_ros.solver.under_load.rough_waits import (
    cycles_of,
    rough_queue,
    taken_by_rivals,
    taken_from,
)
from roboalloc_ros.solver.under_load.standing import Candidate, Judge

_LOAD, _USERS, _CYCLES = range(3)
_NO_ROOM = 1e6
_STEPS_A_SWEEP = 40
_AT_ONCE = 5
"""More columns that choose at the same prices would all crowd onto one host."""
_STEP = 0.05
"""The share of a port over which the slope of its price is taken."""


class Rerouter:
    """Holds a plan, and for each resource its load, its users, and the sum of their cycles.

    For cores and ports, those are by task as well.
    """

    def __init__(
        self, judge: Judge, options: Options, near: Candidate, chance: np.random.Generator
    ) -> None:
        self._judge = judge
        self._options = options
        self._tables = tables = judge.tables
        self._near = near
        self._chance = chance
        self.plan = near.plan.copy()
        eager = chance.choice([0.0, 0.0, 0.5 * chance.random(), chance.random()])
        self._rates = near.rates ** (1 - eager) * tables.rate**eager
        times = np.minimum(near.costs, 1e3)
        cycles = cycles_of(tables.is_paced, near.in_flight, self._rates + 1e-30)
        self._cycles = np.where(self._rates > 0, cycles, times)
        self._knee, self._slope = chance.uniform(0.75, 1.02), math.exp(chance.uniform(0, 1.5))
        self._care = chance.uniform(0.3, 1.2)
        self._memory_price = self._draw_memory_price(float(times.mean()))
        self._workers = np.where(tables.is_auto[:, None], near.most, tables.workers[:, None])
        self._at_workers = np.zeros((3, *tables.runtime.shape))
        self._at_cores = np.zeros((3, len(tables.tasks), len(tables.machines)))
        self._at_ports = np.zeros((3, len(tables.tasks), len(tables.links.bandwidth)))
        self._counted = np.zeros(len(tables.robots))
        self._worth = self._by_task(np.square(judge.time.weights(times)) * (times + 1e-9)) + 1e-30
        self._usual_rate = self._by_task(self._rates) + 1e-30

    def best_routes(self, columns: Ints) -> Ints:
        """The hosts that each of `columns` would choose if no other moved."""
        self._count(np.flatnonzero(self._counted == 0), 1)
        return self._choose(columns)

    def sweep(self, columns: Ints, afresh: bool) -> Ints:
        """Let `columns` choose in turn, and return the plan. With `afresh`, all leave at first."""
        staying = np.ones(len(self._counted), bool)
        staying[columns] = not afresh
        self._count(np.flatnonzero(staying), 1)
        for some in np.array_split(columns, self._steps_for(columns)):
            self._judge.clock.check()
            if not afresh:
                self._count(some, -1)
            self.plan[:, some] = self._choose(some)
            self._count(some, 1)
        return self.plan

    def _steps_for(self, columns: Ints) -> int:
        """Tasks share the steps of a sweep, but each may take them all to keep its steps small."""
        most = _STEPS_A_SWEEP * len(set(self._tables.task[columns].tolist()))
        wanted = max(most / len(self._tables.tasks), len(columns) / _AT_ONCE)
        return min(math.ceil(wanted), most, len(columns))

    def _by_task(self, figures: Floats) -> Floats:
        """The mean over its columns."""
        task, tasks = self._tables.task, len(self._tables.tasks)
        return add_up(task, figures, tasks) / np.maximum(np.bincount(task, minlength=tasks), 1)

    def _draw_memory_price(self, seconds: float) -> float:
        """Seconds for each byte on the robot itself."""
        if self._judge.objective == "time" or self._chance.random() < 0.3:
            return 0.0
        usual = float(self._judge.scorer.memory.a_copy.mean()) + 1
        return seconds / usual * math.exp(self._chance.uniform(-3, 5))

    def _count(self, columns: Ints, sign: int) -> None:
        """Add what these columns ask under the plan, or take it away."""
        tables, hosts = self._tables, self.plan[:, columns]
        self._counted[columns] += sign
        runs, needed = np.arange(len(hosts))[:, None], tables.needed[:, columns] * sign
        rates, cycles, task = self._rates[columns], self._cycles[columns], tables.task[columns]

        def add(to: Floats, where: Ints, busy: Floats, uses: Floats) -> None:
            for row, figure in zip(to, (busy * rates * uses, uses, uses * cycles), strict=True):
                row += np.bincount(where.ravel(), figure.ravel(), row.size).reshape(row.shape)

        holds = np.minimum(tables.hold[runs, hosts], 1e3) * tables.amortised[runs, hosts]
        add(self._at_workers, runs * len(tables.machines) + hosts, holds, needed)
        work = (tables.computing * tables.width * tables.amortised)[runs, hosts]
        add(self._at_cores, task * len(tables.machines) + hosts, work / tables.cores[hosts], needed)
        places = np.vstack([hosts, tables.robots[columns]])
        senders, receivers = places[tables.source], places[tables.target]
        uses = (senders != receivers) * tables.happens[:, columns] * sign
        ports = np.stack(tables.links.ports(senders, receivers))
        busy = tables.sizes[tables.size][:, None] / tables.links.bandwidth[ports]
        lanes = task * len(tables.links.bandwidth) + ports
        add(self._at_ports, lanes, busy, np.broadcast_to(uses, ports.shape))

    def _choose(self, columns: Ints) -> Ints:
        hosts, tasks = self.plan[:, columns], self._tables.task[columns]
        for task in np.unique(tasks).tolist():
            hosts[:, tasks == task] = self._choose_for(task, columns[tasks == task])
        return hosts

    def _choose_for(self, task: int, columns: Ints) -> Ints:
        tables, options, runs = self._tables, self._options, self._tables.runs_of[task]
        machines, real = options.machines[columns], options.real
        a_byte = self._cost_of_a_byte(task, columns, machines)

        @cache
        def move(size: int) -> Floats:
            return options.moves(size, columns)[:, :real, :real] + tables.sizes[size] * a_byte

        costs = np.zeros((len(tables.names), *machines.shape))
        costs[runs] = self._run_costs(task, columns, machines)
        finish = options.finishes(costs, move, runs.tolist(), columns)
        rows, rest = np.arange(len(columns)), np.zeros_like(costs)
        chosen = np.zeros(costs.shape[:2], np.intp)
        for source, _, size in tables.transfers[tables.first_result :]:
            if tables.task_of_run[source] == task:
                rest[source] = move(size)[:, :, OWN] * tables.returned[source, columns, None]
        for run in reversed(runs.tolist()):
            chosen[run] = option = (finish[run] + rest[run]).argmin(1)
            onward = (costs[run, rows, option] + rest[run, rows, option])[:, None]
            needed = tables.needed[run, columns, None]
            for source, _, size in (tables.transfers[row] for row in tables.arriving[run]):
                if source != THE_ROBOT:
                    later = (move(size)[rows, :, option] + onward) * needed
                    np.maximum(rest[source], later, out=rest[source])
        return np.where(tables.needed[:, columns], machines[rows, chosen], tables.robots[columns])

    def _run_costs(self, task: int, columns: Ints, machines: Ints) -> Floats:
        """By run of that task, column and option: its own seconds, and what it costs others."""
        tables, runs = self._tables, self._tables.runs_of[task]
        at = runs[:, None, None], machines
        holds = self._options.holds[runs[:, None], columns, : self._options.real]
        seconds = np.minimum(holds, 1e3) * tables.amortised[at]
        rates, cycles = self._rates[columns, None], self._cycles[columns, None]
        is_there = self.plan[runs[:, None], columns, None] == machines
        is_there = is_there * self._counted[columns, None]
        load, users, others = (each[at] for each in self._at_workers)
        users, others = users - is_there, others - is_there * cycles
        workers = self._workers[at]
        workers = np.where(workers < MOST_AUTO_WORKERS, workers, self._room_for(runs, machines))
        before = np.maximum(load - is_there * rates * seconds, 0) / workers
        after = before + rates * seconds / workers
        is_shared = (users > 0.5) & ~tables.private[runs, None, None]
        waits = self._waits(before, after, seconds / workers, users, others, cycles) * is_shared
        # A paced task pays for a worker that is too slow even if it has that to itself.
        is_alone = tables.is_paced[columns, None] & ~is_shared
        waits += cycles * self._overload(rates * seconds / workers) * is_alone
        if tables.computing.any():
            share = (tables.computing * tables.width * tables.amortised / tables.cores)[at]
            taken = taken_by_rivals(tables.share, self._at_cores[_LOAD])
            load, users, others = self._at_cores[:, task, machines]
            alone = np.maximum(load - (is_there * rates * share).sum(0), 0)
            before = alone + taken[task, machines]
            is_shared = self._at_cores[_USERS].sum(0)[machines] > is_there.sum(0) + 0.5
            after = before + rates * share
            waits += self._waits(before, after, share, users, others, cycles) * is_shared
            waits += self._to_rivals(task, self._at_cores, taken, machines, alone, rates * share)
        return np.minimum(holds + waits + self._memory_costs(task, machines), FAR)

    def _to_rivals(
        self,
        task: int,
        tallies: Floats,
        taken: Floats,
        at: Ints,
        load: Floats,
        more: Floats,
    ) -> Floats | float:
        """What it costs other tasks, in this task's seconds, that its `load` grows by `more`."""
        rivals = np.flatnonzero(tallies[_USERS].any(1))
        if not (rivals := rivals[rivals != task]).size:
            return 0.0
        # Rivals lie along a new first axis.
        rivals = rivals.reshape(-1, *[1] * more.ndim)
        ratio = self._tables.share[task] / self._tables.share[rivals]
        own, cycles = tallies[_LOAD, rivals, at], tallies[_CYCLES, rivals, at]
        rest = own + taken[rivals, at] - taken_from(ratio, tallies[_LOAD, task, at])
        before, after = (rest + taken_from(ratio, each) for each in (load, load + more))
        seconds = 2 * (rough_queue(after) - rough_queue(before)) * own / self._usual_rate[rivals]
        seconds += cycles * (self._overload(after) - self._overload(before))
        return self._care * (seconds * self._worth[rivals]).sum(0) / self._worth[task]

    def _waits(
        self, before: Floats, after: Floats, run: Floats, users: Floats, others: Floats, own: Floats
    ) -> Floats:
        """A queue costs parts of a `run`; an overload stretches the cycles of all who are there."""
        queue, new_queue = rough_queue(before), rough_queue(after)
        full, new_full = self._overload(before), self._overload(after)
        to_others = run * users * (new_queue - queue) + others * (new_full - full)
        return run * queue + own * new_full + self._care * to_others

    def _overload(self, load: Floats) -> Floats:
        return self._slope * 0.04 * np.logaddexp(0.0, (load - self._knee) / 0.04)

    def _cost_of_a_byte(self, task: int, columns: Ints, machines: Ints) -> Floats:
        """By column, option and option. Only the ports between them are priced."""
        tables, links, rate = self._tables, self._tables.links, self._rates[columns].mean()
        senders, receivers = machines[:, :, None], machines[:, None, :]
        passed, is_passed = links.ports(senders, receivers), np.zeros(len(links.bandwidth), bool)
        for port in passed:
            is_passed[port] = True
        tallies = self._at_ports[:, :, is_passed]
        taken, (own, _, cycles) = taken_by_rivals(tables.share, tallies[_LOAD]), tallies[:, task]
        load, users = own + taken[task], tallies[_USERS].sum(0)
        steep = (self._overload(load + _STEP) - self._overload(load)) / _STEP
        price = rough_queue(load) * (users > 1.5) + self._care * steep * cycles * rate
        ports, step = np.arange(len(own)), np.full(len(own), _STEP)
        price += self._to_rivals(task, tallies, taken, ports, own, step) * rate / _STEP
        a_byte = np.zeros(len(is_passed))
        a_byte[is_passed] = price / links.bandwidth[is_passed]
        return sum(a_byte[port] for port in passed) * (senders != receivers)

    def _room_for(self, runs: Ints, machines: Ints) -> Floats:
        """How many workers of each of these algorithms would fit."""
        judge, near, at = self._judge, self._near, (runs[:, None, None], machines)
        room = np.clip(judge.limits.memory - near.memory, 0, 1e30)[machines]
        more = room / (judge.scorer.memory.a_copy[at] + 1) / len(near.workers)
        return np.clip(near.workers[at] + np.floor(more), 1, MOST_AUTO_WORKERS)

    def _memory_costs(self, task: int, machines: Ints) -> Floats:
        judge, near, runs = self._judge, self._near, self._tables.runs_of[task][:, None, None]
        a_copy = judge.scorer.memory.a_copy[runs, machines]
        room = (judge.limits.memory - near.memory)[machines]
        is_new = (near.workers[runs, machines] == 0) | self._tables.private[runs]
        on_robots = self._memory_price * a_copy * self._tables.is_robot[machines]
        return on_robots + _NO_ROOM * (is_new & (a_copy > room))
