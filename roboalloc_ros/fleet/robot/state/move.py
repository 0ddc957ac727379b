"""One move of a copy's state, as its robot leads it.

    ASKING --both hosts answer--> DRAINING --no input is under way--> CARRYING --> an outcome

The old copy serves until DRAINING. From then on the robot holds its inputs back, so that each
reaches just one of the two copies.
"""

from __future__ import annotations

import enum
from collections.abc import Callable

from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.peer_messages import Ask, MoveOutcome, MoveState

LOST_SECONDS = 3.0  # longer than the allocator takes to call a machine lost
_ANSWER_SECONDS = 0.5  # for a host to answer once the robot's own link is back
_ORDER_SECONDS = 0.2


class MovePhase(enum.Enum):
    """What a move waits for."""

    ASKING = "a sign of life from both hosts"
    DRAINING = "the end of what was sent to the old copy"
    CARRYING = "the new host's word"


class Move:
    """Call `step` regularly until there is an `outcome`, or the source `is_gone`.

    Its task may have the `patience` to wait longer for that than others do.
    """

    def __init__(
        self,
        order: MoveState,
        target: str,
        epoch: int,
        patience: float,
        now: Callable[[], float],
        messenger: Messenger,
        health: PeerHealth,
    ) -> None:
        self.order = order
        self.target = target
        self.epoch = epoch
        self.phase = MovePhase.ASKING
        self.outcome: MoveOutcome | None = None
        self.is_gone = False
        self._patience = max(patience, LOST_SECONDS)
        self._now = now
        self._messenger = messenger
        self._health = health
        self._began = self._cut_off = now()
        self._ordered = -_ORDER_SECONDS
        self._others = {order.source, target} - {messenger.name}

    @property
    def is_made(self) -> bool:
        return self.outcome is not None and not self.outcome.fault

    @property
    def may_turn(self) -> bool:
        """Whether it may still be dropped for another target."""
        return self.phase is not MovePhase.CARRYING and not self.outcome

    def note_made(self) -> None:
        """By another robot. What this one has sent to the old host must still come to its end."""
        self.phase = MovePhase.DRAINING
        self.outcome = MoveOutcome(self.order.move, self.order.algorithm, has_state=True)

    def step(self, is_drained: bool) -> None:
        for host in self._others:
            self._health.ask(host, Ask(()))
        heard = self._messenger.channel.heard
        if self.phase is MovePhase.ASKING and all(heard(x) > self._began for x in self._others):
            self.phase = MovePhase.DRAINING
        self._judge_silence()
        if self.phase is MovePhase.DRAINING and is_drained:
            self.phase = MovePhase.CARRYING
        is_open = self.phase is MovePhase.CARRYING and not (self.outcome or self.is_gone)
        if is_open and self._now() - self._ordered >= _ORDER_SECONDS:
            self._ordered = self._now()
            self._messenger.send(self.target, self.order)

    def _judge_silence(self) -> None:
        source, target = map(self._health.silence, (self.order.source, self.target))
        if min(source, target) > _ANSWER_SECONDS:
            self._cut_off = self._now()
        # While neither answers, the robot's own link may be down. That does not pass for ever.
        is_unsure = self._now() - self._cut_off < _ANSWER_SECONDS
        if self.outcome or (
            is_unsure and (self.phase is MovePhase.ASKING or target < self._patience)
        ):
            return
        # Once it is being carried, the state may have arrived already; the target knows.
        self.is_gone = (
            source >= self._patience and self.phase is not MovePhase.CARRYING and not is_unsure
        )
        if target > LOST_SECONDS and self.phase is not MovePhase.ASKING:
            move, fault = self.order, f"{self.target} does not answer"
            self.outcome = MoveOutcome(move.move, move.algorithm, fault=fault, is_passing=True)
