"""The old host's side of a move of state. Its copy ends only once the robot says so."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import precedences
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.worker_group import WorkerGroup
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import MoveEnded, StateGiven, StateWanted
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Outcome
from roboalloc_ros.model.parts import FLEET_STATE

log = logging.getLogger(__name__)

UNASKED_SECONDS = 5.0
"""A robot asks after its move five times a second. Without that for so long, a host gives it up."""


@dataclass
class _Giving:
    """`answer` is there once the state is ready to go, or is known not to be."""

    wanted: StateWanted
    taker: str
    asked: float
    group: WorkerGroup
    answer: StateGiven | None = None
    saved: Blob = b""
    folder: Blob = b""
    was_stopped: bool = False
    has_served: bool = field(init=False)

    def __post_init__(self) -> None:
        self.has_served = self.group.has_served


def stateful_copy(me: Identity, algorithm: str, robot: str) -> Copy:
    """Raises PayloadError if a peer names what has no such copy."""
    found = me.problem.algorithms.get(algorithm)
    if found is None or not found.holds_state:
        raise PayloadError(f"'{algorithm:.60}' is no algorithm with state")
    return jobs.copy_for(found, robot)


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

    def __init__(self, me: Identity, loop: Loop, messenger: Messenger, pool: WorkerPool) -> None:
        self._me = me
        self._loop = loop
        self._messenger = messenger
        self._pool = pool
        self._precedences = precedences(me.problem)
        self._giving: dict[Copy, _Giving] = {}
        self._last: dict[Copy, str] = {}  # the move that was last asked for
        messenger.on(StateWanted, self._on_wanted)
        messenger.on(MoveEnded, self._on_ended)

    def _on_wanted(self, sender: str, wanted: StateWanted, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._me, wanted.algorithm, wanted.robot)
        giving = self._giving.get(copy)
        if giving and giving.wanted.move == wanted.move:
            giving.asked = self._loop.now()
            if wanted.is_lacking:
                self._send(giving)
        elif giving is None and wanted.is_lacking:
            self._begin(copy, _Giving(wanted, sender, self._loop.now(), self._pool.group(copy)))
        else:
            self._messenger.send(sender, StateGiven(wanted.move, wanted.algorithm, wanted.robot))

    def _begin(self, copy: Copy, giving: _Giving) -> None:
        self._giving[copy], self._last[copy] = giving, giving.wanted.move
        giving.group.pause()
        self._watch(copy, giving)

        def saved(outcome: Outcome) -> None:
            giving.saved = next(iter(outcome.blobs), b"")
            if outcome.code != replies.OK:
                self._answer(giving, f"get_state failed: {outcome.message}")
            elif folder := giving.group.recipe.state_folder:
                # Before it is stopped, which would be in vain.
                on_disk(self._loop, lambda: state_folder.check_movable(folder), stop)
            else:
                self._answer(giving)

        def stop(_: None, fault: str) -> None:
            if fault or self._giving.get(copy) is not giving:
                self._answer(giving, fault)
            else:
                giving.was_stopped = True
                giving.group.stop(lambda was_killed: self._pack(giving, was_killed))

        if giving.has_served:
            giving.group.interject(jobs.SAVE, (), saved)
        else:
            saved(Outcome(replies.OK))

    def _pack(self, giving: _Giving, was_killed: bool) -> None:
        folder = giving.group.recipe.state_folder
        assert folder

        def packed(blob: bytes | None, fault: str) -> None:
            giving.folder = blob or b""
            self._answer(giving, fault)

        if was_killed:
            self._answer(giving, "it had to be killed before it had saved; see its 'stop_timeout'")
        else:
            on_disk(self._loop, lambda: state_folder.pack(folder), packed)

    def _answer(self, giving: _Giving, fault: str = "") -> None:
        wanted = giving.wanted
        giving.answer = StateGiven(wanted.move, wanted.algorithm, wanted.robot, True, fault)
        self._send(giving)

    def _send(self, giving: _Giving) -> None:
        wanted, answer = giving.wanted, giving.answer
        if answer is None:
            sign_of_life = StateGiven(wanted.move, wanted.algorithm, wanted.robot)
            self._messenger.send(giving.taker, sign_of_life)
        else:
            blobs = () if answer.fault else (giving.saved, giving.folder)
            precedence = self._precedences[wanted.algorithm]
            self._messenger.give(giving.taker, answer, blobs, _what(wanted), precedence)

    def _on_ended(self, sender: str, ended: MoveEnded, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._me, ended.algorithm, sender)
        self._pool.group(copy).note_use()
        if self._last.get(copy) != ended.move:
            return
        del self._last[copy]
        giving = self._giving.pop(copy, None)
        if ended.has_moved:
            self._let_go(self._pool.group(copy))
        elif giving:
            self._go_on(giving)

    def _watch(self, copy: Copy, giving: _Giving) -> None:
        if self._giving.get(copy) is not giving:
            return
        if self._loop.now() - giving.asked > UNASKED_SECONDS:
            self._go_on(self._giving.pop(copy))
        else:
            self._loop.later(1.0, lambda: self._watch(copy, giving))

    def _let_go(self, group: WorkerGroup) -> None:
        folder = group.recipe.state_folder

        def stopped(was_killed: bool) -> None:
            if folder:
                on_disk(self._loop, lambda: state_folder.set_aside(folder), resume)
            else:
                group.resume()

        def resume(_: object, fault: str) -> None:
            if fault:
                log.warning("cannot set %s aside: %s", folder, fault)
            group.resume()

        if group.recipe.algorithm.state == FLEET_STATE:
            group.turn_away(UNASKED_SECONDS)
        group.pause()
        group.stop(stopped)

    def _go_on(self, giving: _Giving) -> None:
        self._messenger.cancel(f"{_what(giving.wanted)} for {giving.taker}")
        if giving.was_stopped and giving.saved:
            giving.group.interject(jobs.RESTORE, [giving.saved], lambda outcome: None)
        giving.group.resume()


def _what(wanted: StateWanted) -> str:
    return f"the state of {wanted.algorithm} in {wanted.move}"
