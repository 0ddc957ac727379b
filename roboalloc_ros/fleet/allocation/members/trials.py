"""Which robots may profile which algorithm. Servers go first, and one robot stands for its type."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    NO_SAMPLE,
    PENDING,
    UNABLE,
    UNTRIED,
    AlgorithmProfile,
    Profile,
)

_LUCKIEST = 1.5
"""A further measurement is not expected to be quicker by more than this factor."""

ResponseOf = Callable[[str, str], float]
"""The time that the map in force predicts for an algorithm's task on a robot; 0 if none."""

_Kind = tuple[str, str]
"""A robot's type; or, if it has none, its name."""


class Trials:
    """After `review`, `testers` is by algorithm, and `unfinished` has the machines to wait for.

    `is_state_awaited` says that one of them is to measure work with state that has not started yet.
    """

    def __init__(self) -> None:
        self.testers: dict[str, tuple[str, ...]] = {}
        self.unfinished: set[str] = set()
        self.is_state_awaited = False
        self._measured: dict[str, dict[_Kind, AlgorithmProfile]] = {}

    def review(self, reports: FleetReports, awaits_servers: bool, response_of: ResponseOf) -> None:
        self.unfinished, self.is_state_awaited = set(), False
        for name in reports.file.runnables:
            self._remember(reports, name)
            if awaited := self._review(reports, name, awaits_servers, response_of):
                self.unfinished |= awaited
                self.is_state_awaited |= reports.is_held_back(name)

    def completed(self, profile: Profile) -> Profile:
        """With the figures of its kind, for what a robot has not tried itself."""

        def known(report: AlgorithmProfile) -> AlgorithmProfile:
            of_its_kind = self._measured.get(report.algorithm, {}).get(_kind(profile))
            return of_its_kind if of_its_kind and report.why == UNTRIED else report

        if not any(each.why == UNTRIED for each in profile.algorithms):
            return profile
        return dataclasses.replace(profile, algorithms=tuple(map(known, profile.algorithms)))

    def _review(
        self, reports: FleetReports, name: str, awaits_servers: bool, response_of: ResponseOf
    ) -> set[str]:
        """Names its testers, and returns the machines to wait for."""
        servers, robots = reports.of_servers[name], reports.of_robots[name]
        busy, able = reports.measuring(name), reports.able_servers(name).values()
        untried = {m for m, x in robots.items() if x.why == UNTRIED and reports.fits(name, m)}
        self.testers[name] = ()
        if busy & servers.keys() or (awaits_servers and reports.file.may_be_offloaded(name)):
            return (busy & servers.keys()) | untried
        if able and all(each.why == NO_SAMPLE for each in able):
            return set()
        self.testers[name] = self._testers(reports, name, response_of)
        testing = (untried | busy).intersection(self.testers[name])
        at_work = {robot for robot in testing if reports.may_profile(name, robot)}
        kinds = {_kind(reports.profiles[robot]) for robot in at_work}
        return at_work | {m for m in untried if _kind(reports.profiles[m]) in kinds}

    def _remember(self, reports: FleetReports, name: str) -> None:
        """Figures outlive their robot. But a server that measures afresh may have new code."""
        known = self._measured.setdefault(name, {})
        if any(each.state == PENDING for each in reports.of_servers[name].values()):
            known.clear()
        for robot, report in reversed(reports.of_robots[name].items()):
            if report.state == MEASURED:
                known[_kind(reports.profiles[robot])] = report

    def _testers(
        self, reports: FleetReports, name: str, response_of: ResponseOf
    ) -> tuple[str, ...]:
        """One of each kind. One that failed to load it may always try again."""
        robots = {m: each for m, each in reports.of_robots[name].items() if reports.fits(name, m)}
        failed = [robot for robot, report in robots.items() if report.state == UNABLE]
        chosen: dict[_Kind, str] = {}
        for robot in sorted(robots, key=lambda robot: robots[robot].why == UNTRIED):
            if robot not in failed:
                chosen.setdefault(_kind(reports.profiles[robot]), robot)

        family = reports.file.runnables[name].family

        def is_worth_it(robot: str) -> bool:
            known = self._measured[name].get(_kind(reports.profiles[robot]))
            is_slow = reports.is_slow_to_load(name) and bool(reports.able_servers(name))
            if known is None or (robots[robot].why == UNTRIED and not is_slow):
                return True
            return _could_win(known.runtime_seconds, response_of(family, robot), is_slow)

        return (*failed, *filter(is_worth_it, chosen.values()))


def _kind(profile: Profile) -> _Kind:
    return profile.type, "" if profile.type else profile.machine


def _could_win(runtime: float, response: float, is_slow_to_load: bool) -> bool:
    """A model that is quick enough already, and yet is elsewhere, has lost on other grounds."""
    return runtime < _LUCKIEST * response and not (is_slow_to_load and runtime < response)
