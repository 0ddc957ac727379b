"""Where each of a robot's states is. Work goes there until the state has followed the map."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.robot.requests.own_copies import DISCOVERY_SECONDS
from roboalloc_ros.fleet.robot.requests.state_watch import StateWatch
from roboalloc_ros.fleet.robot.state.move import Move, MovePhase
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.documents import StateHome
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import Route, entries_for
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.peer_messages import MoveEnded, MoveOutcome, MoveState
from roboalloc_ros.model.parts import ROBOT_STATE
from roboalloc_ros.model.routes import machine_of

log = logging.getLogger(__name__)

_STEP_SECONDS = 0.02  # each phase of a move may wait this long, with results stopped
_REVIEW_SECONDS = 1.0
_NOTEWORTHY_SECONDS = 20.0  # most first maps come sooner
_FIRST_MAP_SECONDS = 45.0  # for machines to come, measure and load; then the robot helps itself


class Homes:
    """`hosts` has the home of each algorithm whose state has begun.

    `changed` is called when work should go elsewhere, or is no longer held. `is_busy` says whether
    inputs are on their way to an algorithm.
    """

    changed: Callable[[], None]
    is_busy: Callable[[str], bool]

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        messenger: Messenger,
        health: PeerHealth,
        notices: Notices,
        store: Store,
    ) -> None:
        needed = me.problem.needed_by(me.name) if me.machine.is_robot else ()
        self.watch = StateWatch(me, notices)
        self.hosts: dict[str, str] = {}
        self._algorithms = {n: x for n in needed if (x := me.problem.algorithms[n]).holds_state}
        self._me = me
        self._loop = loop
        self._messenger = messenger
        self._health = health
        self._notices = notices
        self._store = store
        self._unproven: set[str] = set()  # homes that have been sent work, and have given nothing
        self._planned: dict[str, str] = {}
        self._moves: dict[str, Move] = {}
        self._failed: dict[str, MoveState] = {}  # under the map in force
        self._epoch, self._started = 0, loop.now()
        self._awaits_map_until = self._started + DISCOVERY_SECONDS
        self._is_stepping = False
        messenger.on(MoveOutcome, self._on_outcome)
        if self._algorithms:
            loop.every(_REVIEW_SECONDS, self._review)

    def restore(self) -> None:
        """A folder outlives the whole fleet, so its robot must remember where that is."""
        saved = self._store.load(_interpret) or {}
        self.hosts |= {n: saved[n] for n in self._with_folders() if n in saved}

    def report(self) -> tuple[StateHome, ...]:
        return tuple(StateHome(*each) for each in self.hosts.items())

    def follow(self, plan: AssignmentMap, briefing: Briefing) -> None:
        """A map that was made without this robot knows nothing of its state."""
        me = self._me.name
        if (plan.epoch or briefing.digest) and self._loop.now() < self._awaits_map_until:
            self._awaits_map_until = self._started + _FIRST_MAP_SECONDS
        is_for_me = not plan.predictions or any(each.robot == me for each in plan.predictions)
        if plan.epoch > self._epoch and is_for_me:
            entries = entries_for(plan, me)
            self._planned |= {
                n: machine_of(entries[n].host, me) for n in entries.keys() & self._algorithms.keys()
            }
            self._epoch, self._awaits_map_until = plan.epoch, self._started
            self._failed.clear()
            self._begin_moves()

    def holds(self, names: Iterable[str]) -> bool:
        """Whether inputs for these must wait: for the first map, or for a move."""
        return bool(self._algorithms) and any(map(self._holds, names))

    def awaits_map(self, name: str) -> bool:
        is_open = name in self._algorithms and name not in self.hosts
        is_own = is_open and self._algorithms[name].state == ROBOT_STATE
        is_early = self._loop.now() < self._awaits_map_until
        return is_own and is_early and self._me.problem.may_be_offloaded(name)

    def note_use(self, intended: Route) -> None:
        """Work is being sent. A state that has not begun begins there."""
        for name in (self._algorithms.keys() & intended.keys()) - self.hosts.keys():
            self._unproven.add(name)
            self._settle(name, intended[name])

    def note_run(self, number: int, runs: Mapping[str, tuple[str, int]]) -> None:
        """`runs` has the machine and the worker of each algorithm."""
        self._unproven -= {n for n in self._unproven & runs.keys() if runs[n][0] == self.hosts[n]}
        self.watch.hear(number, runs)

    def _holds(self, name: str) -> bool:
        move = self._moves.get(name)
        return (move is not None and move.phase is not MovePhase.ASKING) or self.awaits_map(name)

    def _review(self) -> None:
        if self._started < self._awaits_map_until < self._loop.now():
            self._awaits_map_until = self._started
            self.changed()
        for name in self._algorithms:
            why = f"{name} has state, and so starts only with the first map"
            is_late = (
                self.awaits_map(name) and self._loop.now() > self._started + _NOTEWORTHY_SECONDS
            )
            self._notices.current("awaits_map", name, why * is_late)
        for name, order in self._failed.items():
            # No map tells that host to keep its copy.
            self._messenger.send(self.hosts[name], MoveEnded(order.move, name, False))

    def _begin_moves(self) -> None:
        for name, target in self._planned.items():
            move = self._moves.get(name)
            if move and move.phase is not MovePhase.CARRYING and move.target != target:
                del self._moves[name]
            if name in self._moves or name in self._failed:
                continue
            self._notices.current("move_failed", name, "")
            if self.hosts.get(name, target) != target:
                self._begin(name, target)
        if self._moves and not self._is_stepping:
            self._is_stepping = True
            self._loop.later(0, self._step)

    def _begin(self, name: str, target: str) -> None:
        # All robots that share a copy must mean the same move.
        whose = self._me.instance if self._algorithms[name].state == ROBOT_STATE else "fleet"
        order = MoveState(f"{whose}.{self._epoch}.{self.hosts[name]}", name, self.hosts[name])
        self._moves[name] = Move(order, target, self._loop.now, self._messenger, self._health)

    def _step(self) -> None:
        self._is_stepping = False
        for name, move in list(self._moves.items()):
            is_drained = not self.is_busy(name)
            if not (is_drained and name in self._unproven):
                move.step(is_drained)
            if move.is_gone or (is_drained and name in self._unproven):
                self._give_up_home(name, move)
            elif move.outcome and self._moves.get(name) is move:
                self._end(name, move, move.outcome)
        if self._moves and not self._is_stepping:
            self._is_stepping = True
            self._loop.later(_STEP_SECONDS, self._step)

    def _on_outcome(self, sender: str, outcome: MoveOutcome, blobs: Sequence[Blob]) -> None:
        move = self._moves.get(outcome.algorithm)
        if move and (move.order.move, move.target) == (outcome.move, sender):
            move.outcome = outcome

    def _give_up_home(self, name: str, move: Move) -> None:
        """It is gone, or never worked. What a stand-in has learnt since is better than nothing."""
        stand_in = self.watch.last_machine(name)
        if not stand_in and name not in self._unproven:
            why = f"the state of {name} was left behind on {move.order.source}, which is away"
            self._notices.event("state_lost", name, why)
        del self._moves[name]
        self._unproven.discard(name)
        self._settle(name, stand_in if stand_in not in ("", move.order.source) else move.target)
        self._begin_moves()
        self.changed()

    def _end(self, name: str, move: Move, outcome: MoveOutcome) -> None:
        source, target = move.order.source, move.target
        del self._moves[name]
        self._messenger.send(source, MoveEnded(move.order.move, name, not outcome.fault))
        if not outcome.fault:
            self._settle(name, target)
            if outcome.has_state:
                log.info("%s has moved from %s to %s with its state", name, source, target)
                self.watch.note_carried(name, target)
        elif self._planned[name] == target and not self._health.is_silent(source):
            self._failed[name] = move.order
            why = f"{name} stays on {source}, since its state could not move to {target}"
            self._notices.current("move_failed", name, f"{why}: {outcome.fault}")
        self._begin_moves()
        self.changed()

    def _settle(self, name: str, host: str) -> None:
        self.hosts[name] = host
        if name in (kept := self._with_folders()):
            self._store.save_soon(homes=[x for x in self.report() if x.algorithm in kept])

    def _with_folders(self) -> list[str]:
        return [name for name, each in self._algorithms.items() if each.has_state_folder]


def _interpret(content: dict[str, Any]) -> dict[str, str]:
    homes = (validation.build(StateHome, each) for each in content["homes"])
    return {each.algorithm: each.machine for each in homes}
