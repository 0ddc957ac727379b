"""`param set` and `param get`."""

import dataclasses
import json
import math
from collections.abc import Iterable
from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.base.versions import Tuning, file_values, tuned_values
from roboalloc_ros.fleet.wire.documents import Compliance
from roboalloc_ros.fleet.wire.operations import GetParam, OperationResult, SetParam
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.file.params import read_value
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import FLEET_STATE, ROBOT, Algorithm

_ANSWER_SECONDS = 2.0  # a copy tries a value between two runs, and a run may be long


class Tuner:
    """For a background thread. Robots send the values with their work, wherever it goes."""

    def __init__(self, director: Director, membership: Membership, loop: Loop) -> None:
        self._director = director
        self._membership = membership
        self._loop = loop

    def get(self, asked: GetParam) -> OperationResult:
        with self._loop.held():
            algorithm = self._algorithm(asked.algorithm, asked.name, asked.robot)
            tunings = self._director.directive.tunings
        robots = [asked.robot] if asked.robot else sorted({x.robot for x in tunings if x.robot})
        usual, found, words = tuned_values(algorithm, tunings, asked.robot), {}, []
        for name in [asked.name] if asked.name else algorithm.tunable:
            own = {robot: tuned_values(algorithm, tunings, robot)[name] for robot in robots}
            own = {robot: value for robot, value in own.items() if value != usual[name]}
            found[name] = {
                "value": json.loads(usual[name]),
                "file": algorithm.params[name],
                "robots": {robot: json.loads(value) for robot, value in own.items()},
            }
            words.append(
                f"{name}: {usual[name]}" + "".join(f", for {r} {x}" for r, x in own.items())
            )
        return OperationResult(True, clip("\n".join(words)), json.dumps(found))

    def set(self, asked: SetParam) -> OperationResult:
        """Hosts try the value first, so that one which a node refuses fails no request."""
        with self._loop.held():
            self._director.check_releases()
            algorithm = self._algorithm(asked.algorithm, asked.name or " ", asked.robot)
            if asked.robot and algorithm.state == FLEET_STATE:
                raise FleetError(f"{algorithm.name} has one copy for all robots; set it for all")
            if self._director.directive.proposal:
                raise FleetError("another parameter is being set; try again")
            value = _fitted(read_value(asked.value), algorithm.params[asked.name], asked.name)
            default = file_values(algorithm)[asked.name]
            tuning = Tuning(algorithm.name, asked.name, json.dumps(value), default, asked.robot)
            serial = self._director.update(proposal=tuning)
        notes = self._try(tuning, serial)
        with self._loop.held():
            tunings = _after(self._director.directive.tunings, tuning)
            serial = self._director.update(proposal=None, tunings=tunings)
        self._loop.wait_until(lambda: not self._unaware(serial, asked.robot), _ANSWER_SECONDS)
        with self._loop.held():
            if unaware := self._unaware(serial, asked.robot):
                notes.append(f"{some_names(unaware)} will take it once they hear the allocator")
        whose = f" for {asked.robot}" if asked.robot else ""
        words = "; ".join((f"{asked.name} of {algorithm.name} is {tuning.value}{whose}", *notes))
        got = self.get(GetParam(asked.algorithm, asked.name, asked.robot))
        return dataclasses.replace(got, message=clip(words))

    def _algorithm(self, name: str, parameter: str, robot: str) -> Algorithm:
        """As the revision of that robot has it."""
        revision = self._director.directive.revision_of(robot)
        file = self._director.archive.find(revision.digest).problem or self._membership.problem
        check_name(name, file.algorithms, "algorithm")
        if robot:
            members = self._membership.members.items()
            heard = (n for n, each in members if each.profile and each.profile.tier == ROBOT)
            check_name(robot, {*file.robots, *heard}, "robot")
        algorithm = file.algorithms[name]
        if not algorithm.tunable or (parameter and parameter not in algorithm.tunable):
            those = f"it has {', '.join(algorithm.tunable)}" if algorithm.tunable else "it has none"
            what = (
                f"'{parameter:.60}' is no tunable parameter"
                if parameter
                else "no parameter is tunable"
            )
            raise FleetError(f"{what} of {name} ({those}); list it under 'tunable', and reload")
        return algorithm

    def _try(self, tuning: Tuning, serial: int) -> list[str]:
        def answers() -> dict[str, Compliance | None]:
            loads, members = self._membership.loads(), self._director.followers()
            hosts = (
                n
                for n in loads.keys() & members
                for x in loads[n].algorithms
                if x.is_loaded and x.algorithm == tuning.algorithm
            )
            found = {name: members[name].compliance for name in hosts}
            return {
                n: x if x.serial >= serial and x.proposal == tuning.value else None
                for n, x in found.items()
            }

        self._loop.wait_until(lambda: all(answers().values()), _ANSWER_SECONDS)
        with self._loop.held():
            found = answers()
            for name, each in found.items():
                if each and each.refusal:
                    self._director.update(proposal=None)
                    raise FleetError(f"on {name}: {each.refusal}. The old value stays")
        silent = [name for name, each in found.items() if not each]
        return [f"{some_names(silent)} was too busy to try it first"] if silent else []

    def _unaware(self, serial: int, robot: str) -> list[str]:
        members = self._membership.members.items()
        robots = (
            (n, x) for n, x in members if x.document and x.document.tasks and robot in ("", n)
        )
        return [n for n, x in robots if x.compliance.serial < serial and not x.heartbeat.leaving]


def _after(tunings: Iterable[Tuning], new: Tuning) -> tuple[Tuning, ...]:
    """A value for all replaces each robot's own."""
    others = (
        x
        for x in tunings
        if (x.algorithm, x.name) != (new.algorithm, new.name) or new.robot not in ("", x.robot)
    )
    return (*others, new) if new.robot or new.value != new.default else tuple(others)


def _fitted(value: Any, default: Any, name: str) -> Any:
    """It must be of the kind that the file gives it, since the code was written for that."""
    if isinstance(default, float) and type(value) is int:
        return float(value)
    if isinstance(default, str) and not isinstance(value, str | list | dict | None):
        raise FleetError(f"{name} is text in the file; put {json.dumps(value)} in quotes")
    is_number = type(default) is int and type(value) is float and not math.isnan(value)
    is_alike = type(value) is type(default) and not (isinstance(value, float) and math.isnan(value))
    if not (default is None or is_number or is_alike):
        raise FleetError(
            f"{json.dumps(value):.60} is not of the kind of the file's {json.dumps(default):.60}"
        )
    return value
