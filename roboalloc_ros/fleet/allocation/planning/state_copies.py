"""The copies that hold state: where each is now, and what its move would cost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.planning import policy
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.model.parts import EVERY, REQUESTER, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import task_of
from roboalloc_ros.model.routes import Routes, machine_of


class StateCopy(NamedTuple):
    """An algorithm's state on its present `host`, for `robots` that can only move together."""

    name: str
    robots: tuple[str, ...]
    host: str


class MoveCost(NamedTuple):
    """`pause` is infinite if the state is lost. `overflows` is of a `buffer`, in that pause."""

    pause: float
    overflows: bool = False


class StateCopies:
    """`routes` has the hosts that serve each robot now: its states' homes, and else the map's."""

    def __init__(self, problem: Problem, plan: AssignmentMap, states: StateReports) -> None:
        self._problem = problem
        self._states = states
        planned, served = policy.routes_in(problem, plan), {x.robot for x in plan.predictions}
        self.routes = {r: dict(route) if r in served else {} for r, route in planned.items()}
        for name in states.homes.keys() & problem.algorithms.keys():
            for robot in states.homes[name].keys() & planned.keys():
                # A robot that had not seen its map yet is about to follow it.
                if robot not in served or states.epochs.get(robot, plan.epoch) >= plan.epoch:
                    self._settle(name, robot, states.homes[name][robot])

    def __iter__(self) -> Iterator[StateCopy]:
        problem = self._problem
        for name, algorithm in problem.algorithms.items():
            users = problem.users_of(name) if algorithm.holds_state else ()
            hosts = {r: self.routes[r][name] for r in users if name in self.routes[r]}
            if problem.queueing and not algorithm.has_one_host:
                yield from (StateCopy(name, (robot,), host) for robot, host in hosts.items())
            elif hosts:
                yield StateCopy(name, users, Counter(hosts.values()).most_common(1)[0][0])

    def cost_of(self, copy: StateCopy, routes: Routes) -> MoveCost | None:
        """Of its move to where `routes` has it, for the worst-off robot. None if it stays."""
        ways = (
            (robot, machine_of(copy.host, robot), machine_of(routes[robot][copy.name], robot))
            for robot in copy.robots
        )
        costs = (self._cost(copy.name, robot, old, new) for robot, old, new in ways if old != new)
        return max(costs, default=None)

    def _settle(self, name: str, robot: str, home: str) -> None:
        if machine_of(self.routes[robot].get(name, ""), robot) != home:
            is_own = home == robot and self._problem.algorithms[name].allows_requester
            self.routes[robot][name] = REQUESTER if is_own else home

    def _cost(self, name: str, robot: str, home: str, goal: str) -> MoveCost:
        cost = self._states.cost_of(name, home)
        if cost is None or home not in self._problem.machines:
            return MoveCost(math.inf)
        pause = cost.pause_seconds + self._problem.network.move(home, goal, cost.size)
        return MoveCost(pause, pause > self._buffered_seconds(name, robot))

    def _buffered_seconds(self, name: str, robot: str) -> float:
        """How long its whole task can stand still, and lose no message."""
        asked = task_of(self._problem, robot, self._problem.task_names[name])
        seconds = [math.inf]
        for algorithm in (self._problem.algorithms[each] for each in asked.needed):
            flow = algorithm.input * asked.rate
            for buffer in (x.buffer for x in listed(algorithm.subscribe) if x.deliver == EVERY):
                seconds += [buffer.seconds, buffer.size / flow if flow else math.inf]
        return min(seconds)
