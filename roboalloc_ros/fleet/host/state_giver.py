"""The old host's side of a move of state. Its copy ends only once the robot says so."""

from __future__ import annotations

import enum
import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import HeldRevisions
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.host.handovers import Handovers, stateful_copy
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import CopyLeft, MoveEnded, StateGiven, StateWanted
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Outcome
from roboalloc_ros.model.parts import FLEET_STATE

log = logging.getLogger(__name__)

UNASKED_SECONDS = 5.0
"""A robot asks after its move five times a second. Without that for so long, a host gives it up."""
WATCH_SECONDS = UNASKED_SECONDS / 5  # so that this is noticed soon enough

MOVE_IS_OVER = "another robot has made the move, or has given it up"
_KILLED = "it had to be killed before it had saved; see its 'stop_timeout'"


class _GivingStage(enum.Enum):
    """How far a giving is."""

    OPEN = "the copy is paused, and its state is given"
    LAPSED = "nobody asks any more, so the copy goes on; yet the move may have been made"
    DENIED = "a robot has given the move up; yet another may have made it"
    MADE = "the state lives on elsewhere"


@dataclass
class _Giving:
    """`answer` is there once the state is ready to go, or is known not to be."""

    wanted: StateWanted
    taker: str
    asked: float
    copy: Copy
    stage: _GivingStage = _GivingStage.OPEN
    answer: StateGiven | None = None
    saved: Blob = b""
    folder: Blob = b""
    origin: int = 0
    was_stopped: bool = False


def on_disk(loop: Loop, work: Callable[[], Any], then: Callable[[Any, str], None]) -> None:
    """In the background. `then` gets what it made, and why it failed if it did."""

    def attempt() -> tuple[Any, str]:
        try:
            return work(), ""
        except (PayloadError, OSError, MemoryError) as error:
            return None, clip(str(error) or "there is no memory for its folder")

    loop.in_background(attempt, lambda made: then(*made))


class StateGiver:
    """While a copy's state is being given, it runs nothing, so that nothing is left out of it."""

    def __init__(
        self,
        held: HeldRevisions,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        handovers: Handovers,
    ) -> None:
        self._held = held
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._handovers = handovers
        self._latest: dict[Copy, _Giving] = {}
        messenger.on(StateWanted, self._on_wanted)
        messenger.on(MoveEnded, self._on_ended)

    def forget(self, copy: Copy) -> None:
        """Its state has come back, so no late word of the last move may touch it."""
        self._latest.pop(copy, None)
        self._handovers.note_return(copy)

    def _on_wanted(self, sender: str, wanted: StateWanted, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._held, wanted.algorithm, wanted.robot)
        if not self._handovers.is_current(wanted.robot, wanted.algorithm, wanted.serial):
            return
        giving = self._latest.get(copy)
        stage = giving.stage if giving else None
        is_known = giving is not None and giving.wanted.move == wanted.move
        if giving and is_known and stage is _GivingStage.OPEN:
            giving.asked = self._loop.now()
            if wanted.is_lacking:
                self._send(giving)
        elif self._handovers.redirects(copy, wanted.robot) or (
            is_known and stage is not _GivingStage.LAPSED
        ):
            self._messenger.send(sender, _given(wanted, True, MOVE_IS_OVER))
        elif (
            wanted.is_lacking
            and stage is not _GivingStage.OPEN
            and not self._pool.successions.is_under_way(copy)
        ):
            self._begin(_Giving(wanted, sender, self._loop.now(), copy), giving)
        else:
            self._messenger.send(sender, _given(wanted))

    def _begin(self, giving: _Giving, former: _Giving | None) -> None:
        self._latest[giving.copy], group = giving, self._pool.group(giving.copy)
        group.pause()
        self._watch(giving)
        is_restarting = former and former.was_stopped and former.stage is not _GivingStage.MADE
        group.save(lambda outcome: self._on_saved(giving, outcome), bool(is_restarting))

    def _on_saved(self, giving: _Giving, outcome: Outcome) -> None:
        giving.saved = next(iter(outcome.blobs), b"")
        giving.origin = self._handovers.origin_of(giving.copy, outcome.pid)
        if outcome.code != replies.OK:
            self._answer(giving, f"it could not be saved: {outcome.message}")
        elif folder := self._pool.group(giving.copy).recipe.state_folder:
            # Before it is stopped, which would be in vain.
            check = functools.partial(state_folder.check_movable, folder)
            on_disk(self._loop, check, lambda _, fault: self._stop(giving, folder, fault))
        else:
            self._answer(giving)

    def _stop(self, giving: _Giving, folder: Path, fault: str) -> None:
        def stopped(was_killed: bool) -> None:
            if was_killed:
                giving.origin = 0
                self._answer(giving, _KILLED)
            else:
                on_disk(self._loop, lambda: state_folder.pack(folder), packed)

        def packed(blob: bytes | None, fault: str) -> None:
            giving.folder = blob or b""
            self._answer(giving, fault)

        if fault or not self._is_open(giving):
            self._answer(giving, fault)
        else:
            giving.was_stopped = True
            self._pool.group(giving.copy).stop(stopped)

    def _answer(self, giving: _Giving, fault: str = "") -> None:
        if self._is_open(giving):
            giving.answer = _given(giving.wanted, True, fault, giving.origin)
            self._send(giving)

    def _send(self, giving: _Giving) -> None:
        wanted, answer = giving.wanted, giving.answer
        if answer is None:
            self._messenger.send(giving.taker, _given(wanted))
        else:
            blobs = () if answer.fault else (giving.saved, giving.folder)
            precedence = self._pool.recipes[wanted.algorithm].precedence
            self._messenger.give(giving.taker, answer, blobs, _what(wanted), precedence)

    def _on_ended(self, sender: str, ended: MoveEnded, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._held, ended.algorithm, sender)
        self._pool.group(copy).note_use()
        giving = self._latest.get(copy)
        if not giving or giving.wanted.move != ended.move or giving.stage is _GivingStage.MADE:
            return
        if ended.has_moved:
            self._let_go(giving, ended.epoch)
        else:
            self._go_on(giving, _GivingStage.DENIED)

    def _is_open(self, giving: _Giving) -> bool:
        return self._latest.get(giving.copy) is giving and giving.stage is _GivingStage.OPEN

    def _watch(self, giving: _Giving) -> None:
        if not self._is_open(giving):
            return
        if self._loop.now() - giving.asked > UNASKED_SECONDS:
            self._go_on(giving, _GivingStage.LAPSED)
        else:
            self._loop.later(WATCH_SECONDS, lambda: self._watch(giving))

    def _let_go(self, giving: _Giving, epoch: int) -> None:
        copy, group = giving.copy, self._pool.group(giving.copy)
        folder = group.recipe.state_folder

        def stopped(was_killed: bool) -> None:
            if folder and self._latest.get(copy) is giving:
                on_disk(self._loop, lambda: state_folder.set_aside(folder), resume)
            else:
                resume(None, "")

        def resume(_: object, fault: str) -> None:
            if fault:
                log.warning("cannot set %s aside: %s", folder, fault)
            if self._latest.get(copy) is giving:
                group.resume()

        self._close(giving, _GivingStage.MADE)
        group.pause()
        if group.recipe.algorithm.state == FLEET_STATE:
            self._handovers.note_departure(copy, CopyLeft(copy.algorithm, giving.taker, epoch))
        group.stop(stopped)

    def _go_on(self, giving: _Giving, stage: _GivingStage) -> None:
        group, was_open, saved = self._pool.group(giving.copy), self._is_open(giving), giving.saved

        def restored(outcome: Outcome) -> None:
            self._handovers.note_heir(giving.copy, outcome.pid, giving.origin)

        self._close(giving, stage)
        if was_open and giving.was_stopped:
            group.interject(jobs.RESTORE, [saved] if saved else [], restored)
        if was_open:
            group.resume()

    def _close(self, giving: _Giving, stage: _GivingStage) -> None:
        giving.stage, giving.saved, giving.folder = stage, b"", b""
        self._messenger.cancel(f"{_what(giving.wanted)} for {giving.taker}")


def _given(
    wanted: StateWanted, is_ready: bool = False, fault: str = "", origin: int = 0
) -> StateGiven:
    return StateGiven(wanted.move, wanted.algorithm, wanted.robot, is_ready, fault, origin)


def _what(wanted: StateWanted) -> str:
    return f"the state of {wanted.algorithm} in {wanted.move}"
