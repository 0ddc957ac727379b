"""Where each of a robot's states is. Work goes there until the state has followed the map."""

from __future__ import annotations

import itertools
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.robot.requests.pipeline import pipelines_of
from roboalloc_ros.fleet.robot.requests.state_watch import StateWatch
from roboalloc_ros.fleet.robot.state.first_map import FirstMapWait
from roboalloc_ros.fleet.robot.state.move import LOST_SECONDS, Move, MovePhase
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.documents import StateHome
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import Route, entries_for
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.peer_messages import (
    CopyLeft,
    CopyReclaimed,
    MoveEnded,
    MoveOutcome,
    MoveState,
)
from roboalloc_ros.model.parts import ROBOT_STATE
from roboalloc_ros.model.routes import machine_of

log = logging.getLogger(__name__)

_STEP_SECONDS = 0.02  # each phase of a move may wait this long, with results stopped
_REVIEW_SECONDS = 1.0  # well within the time for which a host keeps an idle copy
_MOST_TRIES = 3  # under one map, since each stops the results for some seconds


class Homes:
    """`hosts` has the home of each algorithm whose state has begun.

    `changed` is called when work should go elsewhere, or is no longer held. `is_busy` says whether
    inputs are on their way to an algorithm; if asked, it counts those that wait for a retry.
    """

    changed: Callable[[], None]
    is_busy: Callable[[str, bool], bool]

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        messenger: Messenger,
        health: PeerHealth,
        notices: Notices,
        store: Store,
    ) -> None:
        self.watch = StateWatch(me, notices)
        self.hosts: dict[str, str] = {}
        self._loop = loop
        self._messenger = messenger
        self._health = health
        self._notices = notices
        self._store = store
        self._unproven: set[str] = set()  # homes that have been sent work, and have given nothing
        self._planned: dict[str, str] = {}
        self._moves: dict[str, Move] = {}
        self._failed: set[str] = set()  # under the map in force
        self._tries = Counter[str]()  # likewise
        self._epoch, self._serials = 0, itertools.count()
        self._wait = FirstMapWait(loop.now)
        self._is_stepping = self._is_reviewed = False
        messenger.on(MoveOutcome, self._on_outcome)
        messenger.on(CopyLeft, self._on_left)
        self.adopt(me)

    def adopt(self, me: Identity) -> None:
        needed = me.problem.needed_by(me.name) if me.machine.is_robot else ()
        self._me = me
        self._algorithms = {n: x for n in needed if (x := me.problem.algorithms[n]).holds_state}
        self._patience = {n: x.patience for x in pipelines_of(me) for n in x.algorithms}
        self.watch.adopt(me)
        for table in (self.hosts, self._planned, self._moves):
            for name in table.keys() - self._algorithms.keys():
                del table[name]
        self._unproven.intersection_update(self._algorithms)
        self._failed.intersection_update(self._algorithms)
        if self._algorithms and not self._is_reviewed:
            self._is_reviewed = True
            self._loop.every(_REVIEW_SECONDS, self._review)

    def restore(self) -> None:
        """A folder outlives the whole fleet, so its robot must remember where that is."""
        saved = self._store.load(_interpret) or {}
        self.hosts |= {n: saved[n] for n in self._with_folders() if n in saved}

    def report(self) -> tuple[StateHome, ...]:
        return tuple(StateHome(*each) for each in self.hosts.items())

    def follow(self, plan: AssignmentMap, briefing: Briefing) -> None:
        """A map that was made without this robot knows nothing of its state."""
        me = self._me.name
        if plan.epoch or briefing.digest:
            self._wait.note_allocator()
        is_for_me = not plan.predictions or any(each.robot == me for each in plan.predictions)
        if plan.epoch > self._epoch and is_for_me:
            entries = entries_for(plan, me)
            self._planned |= {
                n: machine_of(entries[n].host, me) for n in entries.keys() & self._algorithms.keys()
            }
            self._epoch, self._wait.is_on = plan.epoch, False
            self._tries.clear()
            self._failed.clear()
            self._begin_moves()

    def holds(self, names: Iterable[str], is_retry: bool = False) -> bool:
        """Whether inputs for these must wait: for the first map, or for a move.

        A move waits for a retry, and so a retry waits only for a move that is made already.
        """
        if is_retry:
            return any(self._moves[name].is_made for name in self._moves.keys() & names)
        return bool(self._algorithms) and any(map(self._holds, names))

    def awaits_map(self, name: str) -> bool:
        is_open = name in self._algorithms and name not in self.hosts
        is_own = is_open and self._algorithms[name].state == ROBOT_STATE
        return is_own and self._wait.is_on and self._me.problem.may_be_offloaded(name)

    def note_use(self, intended: Route) -> None:
        """Work is being sent. A state that has not begun begins there."""
        for name in (self._algorithms.keys() & intended.keys()) - self.hosts.keys():
            self._unproven.add(name)
            self._settle(name, intended[name])

    def note_run(self, number: int, runs: Mapping[str, tuple[str, int]]) -> None:
        """`runs` has the machine of each algorithm, and the origin of its state."""
        self._unproven -= {n for n in self._unproven & runs.keys() if runs[n][0] == self.hosts[n]}
        self.watch.hear(number, runs)

    def _holds(self, name: str) -> bool:
        move = self._moves.get(name)
        return (move is not None and move.phase is not MovePhase.ASKING) or self.awaits_map(name)

    def _review(self) -> None:
        if self._wait.is_overdue:
            self._wait.is_on = False
            self.changed()
        for name in self._algorithms:
            why = f"{name} has state, and so starts only with the first map"
            is_late = self.awaits_map(name) and self._wait.is_long
            self._notices.current("awaits_map", name, why * is_late)
        for name in self._failed | self._moves.keys():
            # No map tells that host to keep its copy.
            self._messenger.send(self.hosts[name], MoveEnded("", name, False))

    def _begin_moves(self) -> None:
        for name, target in self._planned.items():
            move = self._moves.get(name)
            if move and move.may_turn and move.target != target:
                del self._moves[name]
            if name in self._moves or name in self._failed:
                continue
            if self.hosts.get(name, target) != target:
                self._begin(name, target)
            else:
                self._notices.current("move_failed", name, "")
        self._keep_stepping(0)

    def _begin(self, name: str, target: str) -> Move:
        # All robots that share a copy should mean the same move.
        whose = self._me.instance if self._algorithms[name].state == ROBOT_STATE else "fleet"
        source, serial = self.hosts[name], f"{self._me.instance}.{next(self._serials)}"
        self._tries[name] += 1
        order = MoveState(
            f"{whose}.{self._epoch}.{source}.{self._tries[name]}", name, source, serial
        )
        parts = self._loop.now, self._messenger, self._health
        move = self._moves[name] = Move(order, target, self._epoch, self._patience[name], *parts)
        return move

    def _keep_stepping(self, after: float) -> None:
        if self._moves and not self._is_stepping:
            self._is_stepping = True
            self._loop.later(after, self._step_all)

    def _step_all(self) -> None:
        self._is_stepping = False
        self._keep_stepping(_STEP_SECONDS)
        for name in list(self._moves):
            if move := self._moves.get(name):
                self._step(name, move)

    def _step(self, name: str, move: Move) -> None:
        is_drained = not self.is_busy(name, not move.is_made)
        has_never_worked = is_drained and name in self._unproven and not move.outcome
        if not has_never_worked:
            move.step(is_drained)
        if self._moves.get(name) is not move:
            return
        if move.is_gone or has_never_worked:
            self._give_up_home(name, move)
        elif move.outcome and (is_drained or move.outcome.fault):
            self._end(name, move, move.outcome)

    def _on_outcome(self, sender: str, outcome: MoveOutcome, blobs: Sequence[Blob]) -> None:
        move = self._moves.get(outcome.algorithm)
        if move and (move.order.move, move.target) == (outcome.move, sender):
            move.outcome = move.outcome or outcome

    def _on_left(self, sender: str, left: CopyLeft, blobs: Sequence[Blob]) -> None:
        """Another robot has moved the fleet's copy. This one follows, unless that host is lost."""
        name, is_home = left.algorithm, self.hosts.get(left.algorithm) == sender
        if name not in self._algorithms:
            return
        is_lost = self._health.silence(left.host) >= max(self._patience[name], LOST_SECONDS)
        if is_lost or (not is_home and left.host in self._health.avoided):
            self._messenger.send(sender, CopyReclaimed(name))
        elif is_home:
            if left.epoch > self._epoch:
                self._planned[name] = left.host
            self._failed.discard(name)
            if not ((move := self._moves.get(name)) and move.is_made):
                self._begin(name, left.host).note_made()
            self._keep_stepping(0)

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
        self._messenger.send(
            source, MoveEnded(move.order.move, name, not outcome.fault, move.epoch)
        )
        if not outcome.fault:
            self._settle(name, target)
            if outcome.has_state:
                log.info("%s has moved from %s to %s with its state", name, source, target)
                self.watch.note_carried(name, source, target)
        elif self._planned.get(name) == target and not self._health.is_silent(source):
            if not outcome.is_passing or self._tries[name] >= _MOST_TRIES:
                self._failed.add(name)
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
