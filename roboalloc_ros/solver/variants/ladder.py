"""Which variants each robot can have, and the order in which a fleet gives up quality."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import NEVER, Flags
from roboalloc_ros.model.parts import Variants
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.routes import machine_of


class Rungs(NamedTuple):
    """One algorithm of one column. `runs` has its variants that have a host, the best first."""

    column: int
    priority: int
    runs: tuple[int, ...]


Picks = Mapping[Rungs, int]
"""The run that each has."""


class Ladder:
    """Over tables that have all variants. `hosts` is by algorithm and host, as in `Limits`."""

    def __init__(self, tables: FleetTables, hosts: Flags) -> None:
        self.tables = tables
        self._hosts = hosts
        self.all = list(self._rungs())

    def hosts_for(self, run: int, column: int) -> list[int]:
        """The robot's own number is among them if it may run its own copy."""
        tables, robot = self.tables, int(self.tables.robots[column])
        allowed = self._hosts[run, :-1].copy()
        allowed[robot] |= self._hosts[run, -1]
        found = np.flatnonzero(allowed & (tables.hold[run] < NEVER)).tolist()
        if pin := (tables.machines[robot].pins or {}).get(tables.algorithms[run].family):
            pinned = tables.machine_index[machine_of(pin, tables.machines[robot].name)]
            algorithm, there = tables.algorithms[run], tables.machines[pinned]
            return [pinned] * bool(
                algorithm.may_serve_on(there) and tables.hold[run, pinned] < NEVER
            )
        return found

    def stages(self) -> list[Picks]:
        """From the best for all to the least. A priority gives up all before the next gives any."""
        stages = [{each: each.runs[0] for each in self.all}]
        for priority in sorted({each.priority for each in self.all}):
            theirs = [each for each in self.all if each.priority == priority]
            for step in range(1, max(len(each.runs) for each in theirs)):
                stages.append(stages[-1] | {x: x.runs[min(step, len(x.runs) - 1)] for x in theirs})
        return list(stages)

    def named(self, picks: Picks) -> Variants:
        found: dict[str, dict[str, str]] = {}
        for each, run in picks.items():
            algorithm, robot = self.tables.algorithms[run], self.tables.columns[each.column].robot
            found.setdefault(robot, {})[algorithm.family] = algorithm.variant
        return found

    def picks_of(self, variants: Variants) -> Picks:
        """The best stands for one that is not given, or has no host."""
        algorithms, columns = self.tables.algorithms, self.tables.columns

        def pick(each: Rungs) -> int:
            given = variants.get(columns[each.column].robot, {}).get(
                algorithms[each.runs[0]].family
            )
            return next((x for x in each.runs if algorithms[x].variant == given), each.runs[0])

        return {each: pick(each) for each in self.all}

    def needed(self, picks: Picks) -> Flags:
        """By algorithm and column."""
        is_plain = np.array([not each.variant for each in self.tables.algorithms])
        needed: Flags = self.tables.needed & is_plain[:, None]
        needed[list(picks.values()), [each.column for each in picks]] = True
        return needed

    def steps_down(self, picks: Picks) -> tuple[int, ...]:
        """How many each priority has taken, the highest first. Fewer is better."""
        priorities = sorted({each.priority for each in self.all}, reverse=True)
        steps = [(each.priority, each.runs.index(run)) for each, run in picks.items()]
        return tuple(sum(n for own, n in steps if own == each) for each in priorities)

    def _rungs(self) -> Iterator[Rungs]:
        tables = self.tables
        families: dict[str, list[int]] = {}
        for name, algorithm in tables.problem.algorithms.items():
            if algorithm.variant:
                families.setdefault(algorithm.family, []).append(tables.position[name])
        for runs in families.values():
            for column in np.flatnonzero(tables.needed[runs[0]]).tolist():
                able = [run for run in runs if self.hosts_for(run, column)] or runs[:1]
                yield Rungs(column, tables.columns[column].task.priority, tuple(able))
