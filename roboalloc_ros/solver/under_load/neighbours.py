"""Plans that differ a little from a given one."""

from __future__ import annotations

import random

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.costs.concurrency import members
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.standing import Candidate

_NEAR_ENOUGH = 1.15


class Neighbours:
    """Draws changes at random. It favours slow columns, and hosts that could be quicker.

    Columns change places only within their task.
    """

    def __init__(
        self, choices: Choices, options: Options, least_times: np.ndarray, seed: int
    ) -> None:
        self._choices = choices
        self._tables = tables = choices.tables
        self._options = options
        self._least = least_times[:, :, : options.real]
        self._chance = random.Random(seed)
        self._later = np.eye(len(tables.names), dtype=bool)
        for run, bits in enumerate(tables.problem.concurrency.descendants):
            self._later[run, list(members(bits))] = True
        self._kinds = {
            self._move_one: 4,
            self._copy: 2,
            self._exchange: 6,
            self._push: 2,
            self._move_group: 1,
            self._swap_hosts: 0.2,
            self._sort_by_rate: 0.5,
            self._follow_all: 0.2,
        }

        self._large = {
            self._move_group: 2.0,
            self._swap_hosts: 1.0,
            self._follow_all: 0.3,
            self._sort_by_rate: 2.0,
        }

    def draw(self, near: Candidate, count: int, task: int = 0, large: bool = False) -> Ints:
        """Changes to one task. A `large` change moves many robots."""
        self._plan, self._times = near.plan, np.minimum(near.costs - self._options.lag, 1e6)
        self._at_home = near.plan == self._tables.robots
        self._elsewhere: dict[tuple[int, int], list[int]] = {}
        self._hosts: dict[tuple[int, int, bool], list[int]] = {}
        chance, plans = self._chance, np.repeat(near.plan[None], count, axis=0)
        self._mates, runs = self._tables.task == task, self._tables.runs_of[task]
        self._in_task = self._tables.task_of_run == task
        times = self._times[self._mates]
        weights = (times + times.mean() + 1e-12).tolist()
        columns = chance.choices(self._tables.columns_of[task].tolist(), weights, k=count)
        odds = self._large if large else self._kinds
        kinds = chance.choices(list(odds), list(odds.values()), k=count)
        for plan, column, change in zip(plans, columns, kinds, strict=True):
            change(plan, column, runs[chance.randrange(len(runs))])
        return plans

    def _move_one(self, plan: Ints, column: int, run: int) -> None:
        plan[self._part(column, run), column] = self._other_host(column, run)

    def _copy(self, plan: Ints, column: int, run: int) -> None:
        self._take_over(plan, column, self._other_robot(column, run), self._part(column, run))

    def _exchange(self, plan: Ints, column: int, run: int) -> None:
        other, part = self._other_robot(column, run), self._part(column, run)
        self._take_over(plan, column, other, part)
        self._take_over(plan, other, column, part)

    def _push(self, plan: Ints, column: int, run: int) -> None:
        """One robot takes another's place, and that one goes to a third."""
        other, part = self._other_robot(column, run), self._part(column, run)
        self._take_over(plan, column, other, part)
        plan[part, other] = self._other_host(other, run)

    def _move_group(self, plan: Ints, column: int, run: int) -> None:
        """Some or all of the robots that are served as this one is."""
        own, hosts = self._tables.robots, self._plan[run]
        alike = hosts == own if hosts[column] == own[column] else hosts == hosts[column]
        group = np.flatnonzero(alike & self._mates).tolist()
        if self._chance.random() < 0.6:
            group = self._chance.sample(group, self._chance.randint(1, len(group)))
        host = self._other_host(column, run)
        runs = np.flatnonzero(self._part(column, run))
        plan[runs[:, None], group] = own[group] if host == own[column] else host

    def _swap_hosts(self, plan: Ints, column: int, run: int) -> None:
        one, other = self._plan[run, column], self._other_host(column, run)
        part = self._part(column, run)[:, None]
        plan[part & (self._plan == one)], plan[part & (self._plan == other)] = other, one

    def _sort_by_rate(self, plan: Ints, column: int, run: int) -> None:
        """Of two hosts, one gets the slower cameras. In overload, those can then be spared."""
        other, hosts = self._other_robot(column, run), self._plan[run]
        on_either = (hosts == hosts[column]) | (hosts == hosts[other])
        group = np.flatnonzero(on_either & self._mates).tolist()
        group.sort(key=lambda each: (self._tables.rate[each], hosts[each] != hosts[column]))
        cut, whole = self._chance.randint(1, len(group)), np.ones(len(plan), bool)
        for place, each in enumerate(group):
            model = column if place < cut else other
            if hosts[each] != hosts[model]:
                self._take_over(plan, each, model, whole)

    def _follow_all(self, plan: Ints, column: int, run: int) -> None:
        own, host = self._tables.robots, self._other_host(column, run)
        plan[self._part(column, run)] = own if host == own[column] else host

    def _take_over(self, plan: Ints, column: int, other: int, part: Flags) -> None:
        hosts = np.where(self._at_home[:, other], self._tables.robots[column], self._plan[:, other])
        np.copyto(plan[:, column], hosts, where=part)

    def _part(self, column: int, run: int) -> Flags:
        """Algorithms that move together with `run`."""
        hosts, kind = self._plan[:, column], self._chance.randrange(11)
        if kind > 6:
            return self._in_task
        together = (hosts == hosts[run]) & self._in_task
        if kind < 2:
            return np.arange(len(hosts)) == run
        if kind < 6:
            related = self._later[run] if kind % 2 else self._later[:, run]
            return related & together if kind < 4 else related
        return together

    def _other_robot(self, column: int, run: int) -> int:
        if (key := (run, self._plan[run, column])) not in self._elsewhere:
            self._elsewhere[key] = np.flatnonzero(
                (self._plan[run] != key[1]) & self._mates
            ).tolist()
        differing = self._elsewhere[key]
        return differing[self._chance.randrange(len(differing))] if differing else column

    def _other_host(self, column: int, run: int) -> int:
        chance = self._chance
        if self._options.left_out.size and chance.random() < 0.1:
            return int(self._options.left_out[chance.randrange(len(self._options.left_out))])
        if (key := (column, run, chance.random() < 0.6)) not in self._hosts:
            machines, least = self._options.machines[column], self._least[run, column]
            patience = self._times[column] * _NEAR_ENOUGH if key[2] else 1e30
            hosts = machines[(least <= patience) & (machines != self._plan[run, column])]
            self._hosts[key] = hosts.tolist() or machines.tolist()
        return self._hosts[key][chance.randrange(len(self._hosts[key]))]
