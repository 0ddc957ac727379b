"""A robot's side of the copies that hold state: their order of requests, and their loss."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.fleet.wire.peer_messages import Turn
from roboalloc_ros.model.parts import ROBOT_STATE


class _LastRun(NamedTuple):
    """The state that served the newest request, and the number of that request."""

    number: int
    machine: str
    origin: int  # the worker in which it began


class StateWatch:
    """Requests are known by their numbers, which rise."""

    def __init__(self, me: Identity, notices: Notices) -> None:
        self._notices = notices
        self._newest_sent: dict[tuple[str, str], int] = {}
        self._last: dict[str, _LastRun] = {}
        self.adopt(me)

    def adopt(self, me: Identity) -> None:
        needed = [me.problem.algorithms[name] for name in me.problem.needed_by(me.name)]
        self._own = [
            each.name
            for each in needed
            if each.state == ROBOT_STATE or each.name in me.problem.lossless
        ]
        self._stateful = {each.name for each in needed if each.holds_state}
        self._with_folders = {each.name for each in needed if each.has_state_folder}
        self._last = {name: run for name, run in self._last.items() if name in self._stateful}

    def take_turns(self, number: int, route: Route, others: Iterable[Attempt]) -> tuple[Turn, ...]:
        """For a new attempt: the open ones that go to the same copies, and so come first."""
        if not (own := [name for name in self._own if name in route]):
            return ()
        self._newest_sent.update({(name, route[name]): number for name in own})
        return tuple(
            Turn(name, other.key)
            for other in others
            for name in own
            if other.route.get(name) == route[name]
        )

    def overtaken_at(self, number: int, route: Route) -> str:
        """An algorithm whose copy on this route has been sent a newer request; else empty."""
        return next(
            (n for n, at in route.items() if self._newest_sent.get((n, at), 0) > number), ""
        )

    def last_machine(self, name: str) -> str:
        """Empty if it has not run."""
        return self._last[name].machine if name in self._last else ""

    def note_carried(self, name: str, source: str, target: str) -> None:
        if self.last_machine(name) == source:
            self._last[name] = self._last[name]._replace(machine=target)

    def hear(self, number: int, runs: Mapping[str, tuple[str, int]]) -> None:
        """`runs` has the machine of each algorithm, and the origin of its state."""
        for name in self._stateful.intersection(runs):
            run = _LastRun(number, *runs[name])
            last = self._last.setdefault(name, run)
            if number > last.number:
                self._last[name] = run
                self._compare(name, last, run)

    def _compare(self, name: str, last: _LastRun, run: _LastRun) -> None:
        if run.machine != last.machine:
            cause = f"it moved from {last.machine} to {run.machine}"
        elif last.origin != run.origin:
            cause = f"it was started again on {run.machine}"
        else:
            return
        is_partial = name in self._with_folders and run.machine == last.machine
        lost = f"the state of {name} was lost" + ", but for its folder" * is_partial
        self._notices.event("state_lost", name, f"{lost}: {cause}")
