"""Leads the machines through the steps of one change."""

from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.members.membership import Member, Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.wire.directives import LOAD, SURVEY, SWITCH, TRY
from roboalloc_ros.fleet.wire.documents import Compliance

_SURVEY_SECONDS = 15.0  # to read a file and checksum some weights, over a poor link
_FAULTS_TOLD = 3
_DUTIES = {SURVEY: "answer", LOAD: "load its new copies", TRY: "get a result of the new version"}


class ChangeSteps:
    """For a background thread. Each step raises FleetError with what has failed, and where.

    Only a machine that `is_involved` has a say. One that is lost meanwhile has none, and nor has
    one of another fleet's file, unless it has the new one.
    """

    def __init__(
        self,
        director: Director,
        membership: Membership,
        loop: Loop,
        patience: float,
        is_involved: Callable[[str], bool],
    ) -> None:
        self.notes: dict[str, None] = {}
        self._director = director
        self._membership = membership
        self._loop = loop
        self._patience = patience
        self._is_involved = is_involved
        self._strangers: set[str] = set()

    def take(self, step: str, **changes: Any) -> dict[str, Compliance]:
        """Returns what each machine has said of it."""
        with self._loop.held():
            self._director.update(step=step, **changes)
        seconds = _SURVEY_SECONDS if step == SURVEY else self._patience
        self._loop.wait_until(lambda: self._is_over(step), seconds)
        with self._loop.held():
            done, late = self._done(step), self._involved().keys() - self._done(step).keys()
        faults: dict[str, list[str]] = {}
        for name, each in done.items():
            self.notes |= dict.fromkeys(each.notes)
            if each.fault:
                faults.setdefault(each.fault, []).append(name)
        if faults:
            told = [f"on {some_names(names)}: {fault}" for fault, names in faults.items()]
            raise FleetError("; ".join(told[:_FAULTS_TOLD]))
        if late and step == SWITCH:
            self.notes[f"{some_names(late)} had not finished switching after {seconds:g} s"] = None
        elif late:
            raise FleetError(f"{some_names(late)} did not {_DUTIES[step]} within {seconds:g} s")
        return done

    def _involved(self) -> dict[str, Member]:
        members = self._director.followers().items()
        return {n: x for n, x in members if self._is_involved(n) and n not in self._strangers}

    def _done(self, step: str) -> dict[str, Compliance]:
        wanted = self._director.directive.change, step
        every = {name: each.compliance for name, each in self._involved().items()}
        return {name: x for name, x in every.items() if (x.change, x.step) == wanted}

    def _is_over(self, step: str) -> bool:
        """A survey goes on after a fault, so as to name all that lack the file."""
        for name, each in self._done(step).items():
            if each.fault and not self._membership.is_related(self._membership.members[name]):
                self._strangers.add(name)
        done = self._done(step)
        has_failed = step != SURVEY and any(each.fault for each in done.values())
        return has_failed or done.keys() == self._involved().keys()
