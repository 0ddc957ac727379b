"""Bounds from each request alone, and a proof by trying every plan that they leave."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags, Floats, Ints, add_up
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.pinning import FREE
from roboalloc_ros.solver.under_load.standing import EQUAL_WITHIN, Judge

_MOST_ROUTE_CELLS = 3_000_000
_MOST_CAPS = 400

Group = list[list[int]]
"""Robots that differ only in name: for each, its columns, task by task."""


class RouteList(NamedTuple):
    """Routes of one column, each with its time alone and a bound on M."""

    hosts: Ints
    times: Floats
    memory: Floats

    def only(self, kept: Flags) -> RouteList:
        return RouteList(self.hosts[kept], self.times[kept], self.memory[kept])


class Prover:
    """Rules out what cannot equal the judge's best plan. `time` and `memory` bound T and M.

    The bounds hold for plans that deal frames too, since no task does better than its quickest
    route alone. The plans that it tries deal none.
    """

    def __init__(self, judge: Judge, choices: Choices, options: Options, least: Floats) -> None:
        self._judge = judge
        self._tables = tables = judge.tables
        self._choices = choices
        self._options = options
        self._least = least
        self.alone = least.min(2).max(0)
        self.time = judge.time.of(self.alone + options.lag)
        memory = judge.scorer.memory
        forced = tables.needed & (choices.shared.sum(1, keepdims=True) == 0)
        held = (memory.held[:, tables.robots] * forced).sum(0)
        held = add_up(tables.robots, held)[tables.robots]
        working = ((memory.a_copy - memory.held)[:, tables.robots] * forced).max(0)
        self.robot_memory = memory.idle[tables.robots] + held + working
        self.memory = float(self.robot_memory.max())
        self._routes: list[RouteList] | None = None
        self._by_routes = 0.0

    @property
    def bound(self) -> float:
        limits = self._judge.limits
        is_late = (self.alone > limits.deadline * (1 + EQUAL_WITHIN)).any()
        is_full = (self.robot_memory > limits.memory[self._tables.robots]).any()
        if is_late or is_full or (self._judge.scorer.memory.idle > limits.memory).any():
            return math.inf
        return max(float(self._value(self.time, self.memory)), self._by_routes)

    def list_routes(self) -> None:
        """If they are few, list each column's routes, and offer the plan that bounds them all."""
        tables = self._tables
        if self._routes is not None or self._order_matters():
            return
        hosts = [self._hosts_left(column) for column in range(len(tables.robots))]
        cells = sum(math.prod(map(len, each)) for each in hosts)
        if cells * len(tables.names) * (len(tables.machines) + 4) <= _MOST_ROUTE_CELLS:
            self._routes = [self._listed(column, each) for column, each in enumerate(hosts)]
            self._narrow()

    def try_every_plan(self, most_cells: float) -> bool:
        """Returns whether they were few enough. Then the judge has the best of them."""
        if self._routes is None:
            return False
        self._narrow()
        routes, judge = self._routes, self._judge
        groups = self._interchangeable(routes)
        counts = (math.comb(math.prod(_counts(routes, g)) + len(g) - 1, len(g)) for g in groups)
        if math.prod(counts) > most_cells / judge.cells_a_plan:
            return False
        tries = itertools.chain.from_iterable(map(self._staffed, self._plans(routes, groups)))
        last = judge.scored + most_cells / judge.cells_a_plan
        while batch := list(itertools.islice(tries, judge.batch)):
            if judge.scored > last:
                return False
            plans, workers = map(np.stack, zip(*batch, strict=True))
            judge.offer(plans, fixed=workers)
        return True

    def _order_matters(self) -> bool:
        tables = self._tables
        levels = set(zip(tables.task_of_run, tables.depth, strict=True))
        return bool(tables.slots.any()) and len(levels) < len(tables.depth)

    def _value(self, time: Floats | float, memory: Floats | float) -> Floats:
        judge = self._judge
        time, memory = np.broadcast_arrays(time, memory)
        if judge.objective == "balanced":
            return np.hypot(time / judge.scale.time, memory / judge.scale.memory)
        return time if judge.objective == "time" else memory

    def _could_match(self, column: int, times: Floats, memory: Floats | float) -> Flags:
        time, lag = self._judge.time, self._options.lag
        others, own = np.square(self.alone + lag), np.square(times + lag[column])
        others[column] = 0.0
        is_its_task = np.arange(len(time.spans)) == time.part[column]
        squares = time.sums(others) + np.where(is_its_task, own[..., None], 0.0)
        value = self._value(time.of_squares(squares), np.maximum(memory, self.memory))
        deadline = min(self._judge.limits.deadline[column] * (1 + EQUAL_WITHIN), NEVER)
        return (value <= self._judge.value * (1 + 10 * EQUAL_WITHIN)) & (times <= deadline)

    def _hosts_left(self, column: int) -> list[list[int]]:
        tables, options, memory = self._tables, self._options, self._judge.scorer.memory
        machines = np.append(options.machines[column], options.left_out)
        option = np.minimum(np.arange(len(machines)), options.real)
        used = memory.idle[machines] + memory.a_copy[:, machines]
        on_robots = used * tables.is_robot[machines]
        kept = self._could_match(column, self._least[:, column, option], on_robots)
        kept &= used <= self._judge.limits.memory[machines]
        kept[:, options.real :] &= self._choices.shared[:, options.left_out]
        needed, own = tables.needed[:, column], int(tables.robots[column])
        return [
            sorted(set(machines[k].tolist())) if n else [own]
            for k, n in zip(kept, needed, strict=True)
        ]

    def _listed(self, column: int, hosts: list[list[int]]) -> RouteList:
        tables, judge = self._tables, self._judge
        judge.clock.check()
        routes = np.array(list(itertools.product(*hosts)), np.intp).reshape(-1, len(hosts))
        if not len(routes):
            return RouteList(routes, np.zeros(0), np.zeros(0))
        times = Requests(tables.of_columns([column]), routes[:, :, None], None).alone
        hosted = (routes[:, :, None] == np.arange(len(tables.machines))) & tables.needed[
            :, [column]
        ]
        workers = hosted * tables.workers[:, None]
        memory = judge.scorer.memory.least_usage(workers)
        fits = (memory > judge.limits.memory).sum(1) == 0
        return RouteList(routes, times, memory[:, tables.robots].max(1)).only(fits)

    def _narrow(self) -> None:
        """Under each cap on M, every column's quickest route alone gives a bound."""
        assert self._routes is not None
        for column, listed in enumerate(self._routes):
            self._routes[column] = listed.only(self._could_match(column, *listed[1:]))
        if not all(len(listed.times) for listed in self._routes):
            self._by_routes = self._judge.value
            return
        self.alone = np.array([listed.times.min() for listed in self._routes])
        self.memory = max(self.memory, *(listed.memory.min() for listed in self._routes))
        caps = np.unique(
            np.concatenate([listed.memory for listed in self._routes]).clip(self.memory)
        )
        caps = caps[:: -(-len(caps) // _MOST_CAPS)]
        # Each cap stands for all plans from it up to the next one.
        below = np.append(caps[1:], math.inf)[:, None]
        times = [np.where(each.memory < below, each.times, math.inf) for each in self._routes]
        time, quickest = self._judge.time, np.stack([each.min(1) for each in times], 1)
        alone = time.of_squares(time.sums(np.square(quickest + self._options.lag)))
        values = self._value(np.maximum(alone, self.time), caps)
        cap = int(values.argmin())
        self._by_routes = min(float(values[cap]), self._judge.value)
        chosen = [each.hosts[t[cap].argmin()] for each, t in zip(self._routes, times, strict=True)]
        self._judge.offer(self._choices.mended(np.stack(chosen, 1), self._choices.fallback)[None])

    def _interchangeable(self, routes: list[RouteList]) -> list[Group]:
        """Which robot of a group takes which routes cannot matter, if its tasks stay together."""
        tables, limits = self._tables, self._judge.limits
        pairs = list(zip(tables.robots.tolist(), routes, strict=True))
        hosts_others = any((tables.is_robot[x.hosts] & (x.hosts != own)).any() for own, x in pairs)
        robots = {own: np.flatnonzero(tables.robots == own).tolist() for own in tables.fleet}
        if hosts_others or tables.data_source:
            return [[columns] for columns in robots.values()]
        links: dict[str, set[tuple[object, ...]]] = {
            name: set() for name in tables.problem.machines
        }
        for link in tables.problem.links:
            links[link.source].add((link.target, link.latency, link.bandwidth, "out"))
            links[link.target].add((link.source, link.latency, link.bandwidth, "in"))
        groups: dict[object, Group] = {}
        for own, columns in robots.items():
            machine = tables.machines[own]
            arrays = [tables.hold[:, own], tables.computing[:, own], tables.width[:, own]]
            arrays += [tables.marginal[:, own], tables.needed[:, columns]]
            arrays += [np.where(routes[c].hosts == own, -1, routes[c].hosts) for c in columns]
            arrays += [each[columns] for each in (tables.task, tables.asked, tables.in_flight)]
            arrays += [self._choices.pinned[:, columns] == FREE]
            arrays += [tables.payloads.encode[:, own], tables.payloads.decode[:, own]]
            arrays += [tables.links.radio[own], limits.memory[own], limits.deadline[columns]]
            bare = dataclasses.replace(
                machine, name="", type=None, rate=None, in_flight=None, pins=None
            )
            spreads = tuple(each.spread_on(machine) for each in tables.algorithms)
            leaders = tuple(tables.columns[column].leaders for column in columns)
            same = bare, spreads, leaders, frozenset(links[machine.name])
            groups.setdefault((*same, *(each.tobytes() for each in arrays)), []).append(columns)
        return list(groups.values())

    def _plans(self, routes: list[RouteList], groups: list[Group]) -> Iterator[Ints]:
        picks = [
            itertools.combinations_with_replacement(
                itertools.product(*map(range, _counts(routes, group))), len(group)
            )
            for group in groups
        ]
        every = (sum(sum(each, ()), ()) for each in itertools.product(*picks))
        place = np.argsort([column for group in groups for robot in group for column in robot])
        while batch := list(itertools.islice(every, self._judge.batch)):
            chosen = np.array(batch)[:, place]
            plans = np.stack([each.hosts[chosen[:, c]] for c, each in enumerate(routes)], 2)
            yield plans[self._choices.agree(plans)]

    def _staffed(self, plans: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Each plan with every number of `auto` workers that could make a difference."""
        tables, none = self._tables, self._judge.uncapped * 0
        if not tables.is_auto.any():
            yield from ((plan, none[:1, :1]) for plan in plans)
            return
        most_open = np.where(tables.in_flight > 0, tables.in_flight, MOST_AUTO_WORKERS)
        for plan in plans:
            runs, columns = np.nonzero(tables.needed & tables.is_auto[:, None])
            most = none.copy()
            np.add.at(most, (runs, plan[runs, columns]), most_open[columns])
            at = np.nonzero(most)
            ranges = (range(1, min(each, MOST_AUTO_WORKERS) + 1) for each in most[at].tolist())
            for counts in itertools.product(*ranges):
                workers = none.copy()
                workers[at] = counts
                yield plan, workers


def _counts(routes: list[RouteList], group: Group) -> list[int]:
    """How many routes each task of one of its robots has."""
    return [len(routes[column].times) for column in group[0]]
