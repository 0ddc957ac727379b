"""A robot's best route among the others, by prices for what it would add to their waits.

The prices are rough, and drawn anew for each pass. The plans that they suggest are scored exactly.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from roboalloc_ros.model.arrays import FAR, Floats, Ints
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.model.queueing.tables import THE_ROBOT
from roboalloc_ros.solver.under_load.options import OWN, Options
from roboalloc_ros.solver.under_load.standing import Candidate, Judge

_LOAD, _USERS, _CYCLES = range(3)
_NO_ROOM = 1e6
_STEPS_A_SWEEP = 40


class Rerouter:
    """Holds a plan, and for each resource its load, its users, and the sum of their cycles."""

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
        times = np.minimum(near.times, 1e3)
        self._cycles = np.where(self._rates > 0, near.in_flight / (self._rates + 1e-30), times)
        self._knee, self._slope = chance.uniform(0.75, 1.02), math.exp(chance.uniform(0, 1.5))
        self._care = chance.uniform(0.3, 1.2)
        self._memory_price = self._draw_memory_price(float(times.mean()))
        self._workers = np.where(tables.is_auto[:, None], near.most, tables.workers[:, None])
        self._at_workers = np.zeros((3, *tables.runtime.shape))
        self._at_cores = np.zeros((3, len(tables.machines)))
        self._at_ports = np.zeros((3, len(tables.links.bandwidth)))
        self._counted = np.zeros(len(tables.robots))

    def best_routes(self, robots: Ints) -> Ints:
        """The hosts that each of `robots` would choose if no other moved."""
        self._count(np.flatnonzero(self._counted == 0), 1)
        return self._choose(robots)

    def sweep(self, robots: Ints, afresh: bool) -> Ints:
        """Let `robots` choose in turn, and return the plan. With `afresh`, all leave at first."""
        staying = np.ones(len(self._counted), bool)
        staying[robots] = not afresh
        self._count(np.flatnonzero(staying), 1)
        for some in np.array_split(robots, min(len(robots), _STEPS_A_SWEEP)):
            self._judge.clock.check()
            if not afresh:
                self._count(some, -1)
            self.plan[:, some] = self._choose(some)
            self._count(some, 1)
        return self.plan

    def _draw_memory_price(self, seconds: float) -> float:
        """Seconds for each byte on the robot itself."""
        if self._judge.objective == "time" or self._chance.random() < 0.3:
            return 0.0
        usual = float(self._judge.scorer.memory.a_copy.mean()) + 1
        return seconds / usual * math.exp(self._chance.uniform(-3, 5))

    def _count(self, robots: Ints, sign: int) -> None:
        """Add what these robots ask under the plan, or take it away."""
        tables, hosts = self._tables, self.plan[:, robots]
        self._counted[robots] += sign
        runs, needed = np.arange(len(hosts))[:, None], tables.needed[:, robots] * sign
        rates, cycles = self._rates[robots], self._cycles[robots]

        def add(to: Floats, where: Ints, busy: Floats, uses: Floats) -> None:
            for row, figure in zip(to, (busy * rates * uses, uses, uses * cycles), strict=True):
                row += np.bincount(where.ravel(), figure.ravel(), row.size).reshape(row.shape)

        holds = np.minimum(tables.hold[runs, hosts], 1e3)
        add(self._at_workers, runs * len(tables.machines) + hosts, holds, needed)
        work = tables.computing[runs, hosts] * tables.width[runs, hosts]
        add(self._at_cores, hosts, work / tables.cores[hosts], needed)
        places = np.vstack([hosts, tables.robots[robots]])
        senders, receivers = places[tables.source], places[tables.target]
        uses = (senders != receivers) * needed[np.maximum(tables.source, tables.target)]
        ports = np.stack(tables.links.ports(senders, receivers))
        busy = tables.sizes[tables.size][:, None] / tables.links.bandwidth[ports]
        add(self._at_ports, ports, busy, np.broadcast_to(uses, ports.shape))

    def _choose(self, robots: Ints) -> Ints:
        tables, options = self._tables, self._options
        machines, real = options.machines[robots], options.real
        a_byte = self._cost_of_a_byte(robots, machines)

        @cache
        def move(size: int) -> Floats:
            return options.moves(size, robots)[:, :real, :real] + tables.sizes[size] * a_byte

        costs = self._run_costs(robots, machines)
        finish = options.finishes(costs, move)
        rows, rest = np.arange(len(robots)), np.zeros_like(costs)
        chosen = np.empty(costs.shape[:2], np.intp)
        for source, _, size in tables.transfers[tables.first_result :]:
            rest[source] = move(size)[:, :, OWN] * tables.returned[source, robots, None]
        for run in reversed(range(len(costs))):
            chosen[run] = option = (finish[run] + rest[run]).argmin(1)
            onward = (costs[run, rows, option] + rest[run, rows, option])[:, None]
            for source, _, size in (tables.transfers[row] for row in tables.arriving[run]):
                if source != THE_ROBOT:
                    later = (move(size)[rows, :, option] + onward) * tables.needed[
                        run, robots, None
                    ]
                    np.maximum(rest[source], later, out=rest[source])
        return np.where(tables.needed[:, robots], machines[rows, chosen], tables.robots[robots])

    def _run_costs(self, robots: Ints, machines: Ints) -> Floats:
        """By algorithm, robot and option: its own seconds, and those that it costs others."""
        tables, holds = self._tables, self._options.holds[:, robots, : self._options.real]
        seconds = np.minimum(holds, 1e3)
        rates, cycles = self._rates[robots, None], self._cycles[robots, None]
        is_there = (self.plan[:, robots, None] == machines) * self._counted[robots, None]
        load, users, others = self._at_workers[:, :, machines]
        users, others = users - is_there, others - is_there * cycles
        workers = self._workers[:, machines]
        workers = np.where(workers < MOST_AUTO_WORKERS, workers, self._room_for(machines))
        before = np.maximum(load - is_there * rates * seconds, 0) / workers
        after = before + rates * seconds / workers
        is_shared = (users > 0.5) & ~tables.private[:, None, None]
        waits = self._waits(before, after, seconds / workers, users, others, cycles) * is_shared
        if tables.computing.any():
            share = (tables.computing * tables.width / tables.cores)[:, machines]
            load, users, others = self._at_cores[:, machines]
            before = np.maximum(load - (is_there * rates * share).sum(0), 0)
            waits += self._waits(before, before + rates * share, share, users, others, cycles) * (
                users > is_there.sum(0) + 0.5
            )
        return np.minimum(holds + waits + self._memory_costs(machines), FAR)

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

    def _cost_of_a_byte(self, robots: Ints, machines: Ints) -> Floats:
        links, (load, users, cycles) = self._tables.links, self._at_ports
        steep = (self._overload(load + 0.05) - self._overload(load)) / 0.05
        price = (
            rough_queue(load) * (users > 1.5)
            + self._care * steep * cycles * self._rates[robots].mean()
        )
        senders, receivers = machines[:, :, None], machines[:, None, :]
        costs = sum((price / links.bandwidth)[port] for port in links.ports(senders, receivers))
        return costs * (senders != receivers)

    def _room_for(self, machines: Ints) -> Floats:
        """How many workers of each algorithm would fit."""
        judge, near = self._judge, self._near
        room = np.clip(judge.limits.memory - near.memory, 0, 1e30)[machines]
        more = room / (judge.scorer.memory.a_copy[:, machines] + 1) / len(near.workers)
        return np.clip(near.workers[:, machines] + np.floor(more), 1, MOST_AUTO_WORKERS)

    def _memory_costs(self, machines: Ints) -> Floats:
        judge, near = self._judge, self._near
        a_copy = judge.scorer.memory.a_copy[:, machines]
        room = (judge.limits.memory - near.memory)[machines]
        is_new = (near.workers[:, machines] == 0) | self._tables.private[:, None, None]
        on_robots = self._memory_price * a_copy * self._tables.is_robot[machines]
        return on_robots + _NO_ROOM * (is_new & (a_copy > room))


def rough_queue(load: Floats) -> Floats:
    """The wait at a resource that others keep this busy, in runs."""
    load = np.minimum(load, 1.0)
    return load / (2 - 1.4 * load)
