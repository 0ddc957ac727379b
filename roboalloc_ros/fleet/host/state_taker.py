"""The new host's side of a move of state: fetch it, start a copy on it, and tell the robot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.state_giver import UNASKED_SECONDS, on_disk, stateful_copy
from roboalloc_ros.fleet.host.worker_group import WorkerGroup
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
    group: WorkerGroup
    began: float
    asked: float
    robots: set[str] = field(default_factory=set)
    has_arrived: bool = False
    outcome: MoveOutcome | None = None


class StateTaker:
    """A robot repeats its order until it has the outcome, and that drives all repeats here."""

    def __init__(self, me: Identity, loop: Loop, messenger: Messenger, pool: WorkerPool) -> None:
        self._me = me
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._taking: dict[Copy, _Taking] = {}
        messenger.on(MoveState, self._on_order)
        messenger.on(StateGiven, self._on_given)

    def _on_order(self, sender: str, order: MoveState, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._me, order.algorithm, sender)
        taking = self._taking.get(copy)
        if taking is None or taking.order.move != order.move:
            if taking and not taking.outcome:
                return
            taking = self._begin(copy, order, sender, taking)
        taking.asked = self._loop.now()
        taking.robots.add(sender)
        if taking.outcome:
            self._messenger.send(sender, taking.outcome)
        else:
            source = taking.order.source
            is_lacking = not (taking.has_arrived or self._messenger.is_receiving(source))
            wanted = StateWanted(order.move, order.algorithm, sender, is_lacking)
            self._messenger.send(source, wanted)

    def _begin(self, copy: Copy, order: MoveState, robot: str, earlier: _Taking | None) -> _Taking:
        now, group = self._loop.now(), self._pool.group(copy)
        taking = self._taking[copy] = _Taking(order, group, now, now)
        if not self._me.may_run(order.algorithm, robot):
            fault = "the problem file does not allow it there"
            taking.outcome = MoveOutcome(order.move, order.algorithm, fault=fault)
        elif group.recipe.algorithm.state == FLEET_STATE and group.has_served:
            # This robot is late: the others have worked here since, and that must stand.
            came = bool(earlier and earlier.outcome and earlier.outcome.has_state)
            taking.outcome = MoveOutcome(order.move, order.algorithm, came)
        else:
            group.turn_away(0)
            group.pause()
            if group.recipe.state_folder:
                # A node reads its folder as it starts. Its worker can get ready meanwhile.
                group.stop(lambda _: group.interject(jobs.CHECK, (), lambda outcome: None))
            self._watch(copy, taking)
        return taking

    def _on_given(self, sender: str, given: StateGiven, blobs: Sequence[Blob]) -> None:
        taking = self._taking.get(stateful_copy(self._me, given.algorithm, given.robot))
        if not taking or (taking.order.move, taking.order.source) != (given.move, sender):
            return
        if taking.outcome or taking.has_arrived or not given.is_ready:
            return
        taking.has_arrived = True
        if given.fault or len(blobs) != 2:
            self._end(taking, fault=given.fault or "its state came incomplete")
        else:
            taking.group.when_stopped(lambda _: self._unpack(taking, *blobs))

    def _unpack(self, taking: _Taking, saved: Blob, packed: Blob) -> None:
        folder = taking.group.recipe.state_folder

        def unpacked(_: object, fault: str) -> None:
            if fault or taking.outcome:
                self._end(taking, fault=fault)
            else:
                taking.group.interject(jobs.RESTORE, [saved] if saved else [], restored)

        def restored(outcome: Outcome) -> None:
            fault = "" if outcome.code == replies.OK else outcome.message or outcome.code
            self._end(taking, bool(saved or packed), fault)

        if folder and packed and not taking.outcome:
            on_disk(self._loop, lambda: state_folder.unpack(packed, folder), unpacked)
        else:
            unpacked(None, "")

    def _end(self, taking: _Taking, has_state: bool = False, fault: str = "") -> None:
        if taking.outcome:
            return
        taking.outcome = MoveOutcome(taking.order.move, taking.order.algorithm, has_state, fault)
        if fault and taking.has_arrived:
            taking.group.stop(lambda was_killed: None)
        taking.group.resume()
        for robot in taking.robots:
            self._messenger.send(robot, taking.outcome)

    def _watch(self, copy: Copy, taking: _Taking) -> None:
        now, source = self._loop.now(), taking.order.source
        silence = now - max(self._messenger.channel.heard(source), taking.began)
        if taking.outcome:
            return
        if now - taking.asked > UNASKED_SECONDS:
            self._end(taking, fault="its robot fell silent meanwhile")
        elif silence > UNASKED_SECONDS and not taking.has_arrived:
            self._end(taking, fault=f"{self._me.name} does not hear {source}")
        else:
            self._loop.later(1.0, lambda: self._watch(copy, taking))
