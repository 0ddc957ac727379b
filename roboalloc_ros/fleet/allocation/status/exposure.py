"""How long each robot would go unserved, if one of its hosts failed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping

from roboalloc_ros.fleet.allocation.maps.drafts import runtime_on
from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.health.peers import HUSH_SHARE
from roboalloc_ros.fleet.wire.load import RobotLoad
from roboalloc_ros.fleet.wire.map_entries import entries_for
from roboalloc_ros.fleet.wire.messages import UNABLE, Assignment, AssignmentMap, Standby
from roboalloc_ros.model.parts import FLEET_STATE
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of

_ASKING_SECONDS = 0.1  # until a robot asks a host how it is doing


class Exposure:
    """Follows the choices that a robot's Router would make."""

    def __init__(
        self,
        reports: FleetReports,
        problem: Problem,
        plan: AssignmentMap,
        standbys: Iterable[Standby],
    ) -> None:
        self._reports = reports
        self._problem = problem
        self._plan = plan
        known = reports.file.runnables
        kept = (each for each in standbys if each.algorithm in known)
        self._standbys = {(known[x.algorithm].family, r): x for x in kept for r in x.robots}

    def added_to(
        self, load: RobotLoad, responses: Mapping[str, float], failover_seconds: float
    ) -> RobotLoad:
        """For the task that would suffer most. `responses` has the robot's times, by task."""
        robot, groups = load.robot, dict[tuple[str, str], list[Assignment]]()
        for name, entry in entries_for(self._plan, robot).items():
            host = machine_of(entry.host, robot)
            if name in self._problem.needed_by(robot) and host != robot:
                groups.setdefault((self._problem.task_names[name], host), []).append(entry)
        gaps = [
            (self._delay(robot, entries, failover_seconds) + responses.get(task, 0.0), host)
            for (task, host), entries in groups.items()
        ]
        if not gaps:
            return load
        seconds, weakest = max(gaps, key=lambda gap: gap[0])
        if seconds == math.inf:
            return dataclasses.replace(load, weakest_host=weakest, has_fallback=False)
        return dataclasses.replace(load, weakest_host=weakest, unserved_seconds=seconds)

    def _delay(self, robot: str, entries: list[Assignment], failover_seconds: float) -> float:
        """Noticing the silence, loading what is not loaded, and any longer runs and ways."""
        network, loading, longer = self._problem.network, [], 0.0
        for entry in entries:
            name, other = entry.algorithm, next(self._other_hosts(robot, entry), None)
            if other is None:
                return math.inf
            standby = self._standbys.get((name, robot))
            there = standby.algorithm if standby and standby.host == other else name
            is_loaded = self._reports.is_loaded(there, other)
            loading.append(0.0 if is_loaded else self._reports.load_seconds(there, other))
            # Both as they are measured now: the map may have been made from a guess.
            usual = runtime_on(self._problem, name, entry.host)
            longer += max(runtime_on(self._problem, there, other) - usual, 0.0)
        host = entries[0].host
        is_there = host in self._problem.machines
        round_trip = network.move(robot, host, 0) + network.move(host, robot, 0) if is_there else 0
        if self._is_sent_twice(robot, entries):
            failover_seconds *= HUSH_SHARE
        return _ASKING_SECONDS + failover_seconds + round_trip + sum(loading) + longer

    def _is_sent_twice(self, robot: str, entries: list[Assignment]) -> bool:
        problem = self._problem
        task = problem.planned_tasks[problem.task_names[entries[0].algorithm]]
        needed = problem.needed_by(robot).intersection(task.algorithms)
        algorithms = (problem.algorithms[name] for name in needed)
        standbys = (self._standbys.get((entry.algorithm, robot)) for entry in entries)
        return all(a.may_run_twice for a in algorithms) and all(s and s.is_loaded for s in standbys)

    def _other_hosts(self, robot: str, entry: Assignment) -> Iterator[str]:
        name = entry.algorithm
        if standby := self._standbys.get((name, robot)):
            yield from {standby.host} & self._problem.machines.keys()
        algorithm = self._reports.file.algorithms[name]
        own = (self._reports.of_robots[each.name].get(robot) for each in algorithm.runnables)
        may_own = any(
            x and x.state != UNABLE and self._reports.fits(x.algorithm, robot) for x in own
        )
        if may_own and algorithm.state != FLEET_STATE:
            yield robot
        yield from (h for h in entry.fallbacks if h in self._problem.machines and h != robot)
