"""Plans that differ a little from a given one."""

from __future__ import annotations

import random

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.concurrency import members
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.standing import Candidate

_NEAR_ENOUGH = 1.15


class Neighbours:
    """Draws changes at random. It favours slow robots, and hosts that could be quicker."""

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

    def draw(self, near: Candidate, count: int, large: bool = False) -> Ints:
        """A `large` change moves many robots."""
        self._plan, self._times = near.plan, np.minimum(near.times, 1e6)
        chance, plans = self._chance, np.repeat(near.plan[None], count, axis=0)
        weights = (self._times + self._times.mean() + 1e-12).tolist()
        robots = chance.choices(range(len(weights)), weights, k=count)
        odds = self._large if large else self._kinds
        kinds = chance.choices(list(odds), list(odds.values()), k=count)
        for plan, robot, change in zip(plans, robots, kinds, strict=True):
            change(plan, robot, chance.randrange(len(plan)))
        return plans

    def _move_one(self, plan: Ints, robot: int, run: int) -> None:
        plan[self._part(robot, run), robot] = self._other_host(robot, run)

    def _copy(self, plan: Ints, robot: int, run: int) -> None:
        self._take_over(plan, robot, self._other_robot(robot, run), self._part(robot, run))

    def _exchange(self, plan: Ints, robot: int, run: int) -> None:
        other, part = self._other_robot(robot, run), self._part(robot, run)
        self._take_over(plan, robot, other, part)
        self._take_over(plan, other, robot, part)

    def _push(self, plan: Ints, robot: int, run: int) -> None:
        """One robot takes another's place, and that one goes to a third."""
        other, part = self._other_robot(robot, run), self._part(robot, run)
        self._take_over(plan, robot, other, part)
        plan[part, other] = self._other_host(other, run)

    def _move_group(self, plan: Ints, robot: int, run: int) -> None:
        """Some or all of the robots that are served as this one is."""
        own, hosts = self._tables.robots, self._plan[run]
        alike = hosts == own if hosts[robot] == own[robot] else hosts == hosts[robot]
        group = np.flatnonzero(alike).tolist()
        if self._chance.random() < 0.6:
            group = self._chance.sample(group, self._chance.randint(1, len(group)))
        host = self._other_host(robot, run)
        runs = np.flatnonzero(self._part(robot, run))
        plan[runs[:, None], group] = own[group] if host == own[robot] else host

    def _swap_hosts(self, plan: Ints, robot: int, run: int) -> None:
        one, other = self._plan[run, robot], self._other_host(robot, run)
        part = self._part(robot, run)[:, None]
        plan[part & (self._plan == one)], plan[part & (self._plan == other)] = other, one

    def _sort_by_rate(self, plan: Ints, robot: int, run: int) -> None:
        """Of two hosts, one gets the slower cameras. In overload, those can then be spared."""
        other, hosts = self._other_robot(robot, run), self._plan[run]
        group = np.flatnonzero((hosts == hosts[robot]) | (hosts == hosts[other])).tolist()
        group.sort(key=lambda each: (self._tables.rate[each], hosts[each] != hosts[robot]))
        cut, whole = self._chance.randint(1, len(group)), np.ones(len(plan), bool)
        for place, each in enumerate(group):
            model = robot if place < cut else other
            if hosts[each] != hosts[model]:
                self._take_over(plan, each, model, whole)

    def _follow_all(self, plan: Ints, robot: int, run: int) -> None:
        own, host = self._tables.robots, self._other_host(robot, run)
        plan[self._part(robot, run)] = own if host == own[robot] else host

    def _take_over(self, plan: Ints, robot: int, other: int, part: Flags) -> None:
        own, hosts = self._tables.robots, self._plan[part, other]
        plan[part, robot] = np.where(hosts == own[other], own[robot], hosts)

    def _part(self, robot: int, run: int) -> Flags:
        """Algorithms that move together with `run`."""
        hosts, kind = self._plan[:, robot], self._chance.randrange(11)
        together = hosts == hosts[run]
        if kind < 2:
            return np.arange(len(hosts)) == run
        if kind < 6:
            related = self._later[run] if kind % 2 else self._later[:, run]
            return related & together if kind < 4 else related
        return together if kind == 6 else np.ones_like(together)

    def _other_robot(self, robot: int, run: int) -> int:
        differing = np.flatnonzero(self._plan[run] != self._plan[run, robot])
        return int(differing[self._chance.randrange(len(differing))]) if differing.size else robot

    def _other_host(self, robot: int, run: int) -> int:
        chance, least = self._chance, self._least[run, robot]
        if self._options.left_out.size and chance.random() < 0.1:
            return int(self._options.left_out[chance.randrange(len(self._options.left_out))])
        machines = self._options.machines[robot]
        patience = self._times[robot] * _NEAR_ENOUGH if chance.random() < 0.6 else 1e30
        hosts = machines[(least <= patience) & (machines != self._plan[run, robot])]
        hosts = hosts if hosts.size else machines
        return int(hosts[chance.randrange(len(hosts))])
