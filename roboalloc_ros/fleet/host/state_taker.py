"""The new host's side of a move of state: fetch it, start a copy on it, and tell the robot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from roboalloc_ros.fleet.base.identity import HeldRevisions
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.host.handovers import Handovers, stateful_copy
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.state_giver import (
    MOVE_IS_OVER,
    UNASKED_SECONDS,
    WATCH_SECONDS,
    StateGiver,
    on_disk,
)
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import MoveOutcome, MoveState, StateGiven, StateWanted
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Outcome
from roboalloc_ros.model.parts import FLEET_STATE


@dataclass
class _Taking:
    """All `robots` that have asked get the `outcome`. With `state: fleet` there are several."""

    order: MoveState
    copy: Copy
    began: float
    asked: float
    robots: set[str] = field(default_factory=set)
    has_paused: bool = False
    has_arrived: bool = False
    outcome: MoveOutcome | None = None


class StateTaker:
    """A robot repeats its order until it has the outcome, and that drives all repeats here.

    A copy that has served here is left alone until there is a state to put in its place.
    """

    def __init__(
        self,
        held: HeldRevisions,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        handovers: Handovers,
        giver: StateGiver,
    ) -> None:
        self._held = held
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._handovers = handovers
        self._giver = giver
        self._taking: dict[Copy, _Taking] = {}
        messenger.on(MoveState, self._on_order)
        messenger.on(StateGiven, self._on_given)

    def _on_order(self, sender: str, order: MoveState, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._held, order.algorithm, sender)
        taking = self._taking.get(copy)
        if not self._handovers.is_current(sender, order.algorithm, order.serial):
            return
        if taking is None or taking.order.move != order.move:
            if (taking and not taking.outcome) or self._pool.successions.is_under_way(copy):
                return
            taking = self._begin(copy, order, sender)
        taking.asked = self._loop.now()
        taking.robots.add(sender)
        if taking.outcome:
            self._messenger.send(sender, taking.outcome)
        else:
            source = taking.order.source
            is_lacking = not (taking.has_arrived or self._messenger.is_receiving(source))
            wanted = StateWanted(order.move, order.algorithm, sender, is_lacking, order.serial)
            self._messenger.send(source, wanted)

    def _begin(self, copy: Copy, order: MoveState, robot: str) -> _Taking:
        now, group = self._loop.now(), self._pool.group(copy)
        taking = self._taking[copy] = _Taking(order, copy, now, now)
        is_idle = group.recipe.algorithm.state != FLEET_STATE and not group.has_served
        if not self._held.knowing(order.algorithm).may_run(order.algorithm, robot):
            self._end(taking, fault="the problem file does not allow it there")
        elif group.recipe.state_folder and is_idle:
            # A node reads its folder as it starts. Its worker can get ready meanwhile.
            self._pause(taking)
            group.stop(lambda _: group.interject(jobs.CHECK, (), lambda outcome: None))
        self._watch(taking)
        return taking

    def _pause(self, taking: _Taking) -> None:
        taking.has_paused = True
        self._pool.group(taking.copy).pause()

    def _on_given(self, sender: str, given: StateGiven, blobs: Sequence[Blob]) -> None:
        taking = self._taking.get(stateful_copy(self._held, given.algorithm, given.robot))
        if not taking or (taking.order.move, taking.order.source) != (given.move, sender):
            return
        if taking.outcome or taking.has_arrived or not given.is_ready:
            return
        if self._pool.successions.is_under_way(taking.copy) and not taking.has_paused:
            return  # it is asked for again
        taking.has_arrived = True
        if given.fault or len(blobs) != 2:
            fault = given.fault or "its state came incomplete"
            self._end(taking, fault=fault, is_passing=fault == MOVE_IS_OVER)
        else:
            self._make_way(taking, given.origin, *blobs)

    def _make_way(self, taking: _Taking, origin: int, saved: Blob, packed: Blob) -> None:
        """What has run here, or has read the folder that is here, must not go on."""
        group = self._pool.group(taking.copy)
        self._giver.forget(taking.copy)
        self._pause(taking)
        has_read = any(x.loaded or (x.job and x.job.action == jobs.LOAD) for x in group.workers)
        is_in_the_way = (packed and has_read) or (saved and group.has_served)
        wait = group.stop if is_in_the_way else group.when_stopped
        wait(lambda _: self._unpack(taking, origin, saved, packed))

    def _unpack(self, taking: _Taking, origin: int, saved: Blob, packed: Blob) -> None:
        group = self._pool.group(taking.copy)
        folder = group.recipe.state_folder

        def unpacked(_: object, fault: str) -> None:
            if fault or taking.outcome:
                self._end(taking, fault=fault)
            else:
                group.interject(jobs.RESTORE, [saved] if saved else [], restored)

        def restored(outcome: Outcome) -> None:
            fault = "" if outcome.code == replies.OK else outcome.message or outcome.code
            if fault and not taking.outcome:
                group.stop(lambda was_killed: None)
            elif saved or packed:
                self._handovers.note_heir(taking.copy, outcome.pid, origin)
            self._end(taking, bool(saved or packed), fault)

        if folder and packed and not taking.outcome:
            on_disk(self._loop, lambda: state_folder.unpack(packed, folder), unpacked)
        else:
            unpacked(None, "")

    def _end(
        self, taking: _Taking, has_state: bool = False, fault: str = "", is_passing: bool = False
    ) -> None:
        if taking.outcome:
            return
        order = taking.order
        taking.outcome = MoveOutcome(order.move, order.algorithm, has_state, fault, is_passing)
        if taking.has_paused:
            self._pool.group(taking.copy).resume()
        for robot in list(taking.robots):
            self._messenger.send(robot, taking.outcome)

    def _watch(self, taking: _Taking) -> None:
        now, source = self._loop.now(), taking.order.source
        silence = now - max(self._messenger.channel.heard(source), taking.began)
        if taking.outcome:
            return
        if now - taking.asked > UNASKED_SECONDS:
            self._end(taking, fault="its robot fell silent meanwhile", is_passing=True)
        elif silence > UNASKED_SECONDS and not taking.has_arrived:
            self._end(taking, fault=f"{self._held.me.name} does not hear {source}")
        else:
            self._loop.later(WATCH_SECONDS, lambda: self._watch(taking))
