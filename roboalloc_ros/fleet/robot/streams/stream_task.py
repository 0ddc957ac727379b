"""A robot's task that is one node with `mode: stream`."""

from __future__ import annotations

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.link.cargo import input_cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.stream_ends import REPORT_SECONDS, StreamMessage
from roboalloc_ros.fleet.robot.requests.dispatcher import Dispatcher
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.state.homes import Homes
from roboalloc_ros.fleet.robot.streams.echoes import Echoes
from roboalloc_ros.fleet.robot.streams.session import StreamSession
from roboalloc_ros.fleet.robot.streams.stream_inputs import StreamInputs
from roboalloc_ros.fleet.robot.task_stats import ANSWERED, FAILED, TaskStats
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import Ask, StreamReply
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.wire.ros_data import CLOCK_TOPIC
from roboalloc_ros.model.parts import listed

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0  # after a copy that could not come up, or was lost at once
_DELAYS_KEPT = 5  # some reports are on a timer, so the least of a few is the real delay
_NUMBERS = itertools.count(1)  # of sessions; they must go on rising when a reload replaces a task

PassOn = Callable[[StreamMessage, bool], Sequence[bytes]]
"""Hands on a node's message, which may be latched. Returns what went on topics, serialised."""


class StreamTask:
    """Keeps a session with the copy that should serve, and moves on to another when it must.

    The next session takes over once its node is up and the last has ended, or is out of reach.
    Until then the last can be taken up again, so that no message goes twice to one node.
    """

    def __init__(
        self,
        me: Identity,
        pipeline: Pipeline,
        loop: Loop,
        messenger: Messenger,
        dispatcher: Dispatcher,
        homes: Homes,
        inputs: StreamInputs,
        pass_on: PassOn,
        notices: Notices,
        stats: TaskStats,
        is_held: Callable[[], bool],
    ) -> None:
        (self.name,) = pipeline.algorithms
        self.declared = me.problem.live_tasks[pipeline.task]
        self.inputs = inputs
        self.stats = stats
        self.delays: deque[float] = deque(maxlen=_DELAYS_KEPT)
        self.me = me
        self._is_held = is_held
        self._is_retiring = self._is_closed = False
        self._pipeline = pipeline
        self._loop = loop
        self._messenger = messenger
        self._dispatcher = dispatcher
        self._homes = homes
        self._pass_on = pass_on
        self._notices = notices
        self._echoes = Echoes()
        self._session: StreamSession | None = None
        self._next: StreamSession | None = None
        self._next_try: dict[str, float] = {}
        messenger.on(StreamReply, self._on_reply)

    @property
    def is_busy(self) -> bool:
        is_open = self._session is not None and not self._session.has_ended
        return is_open and self.inputs.sender.has_open

    def start(self) -> None:
        self._loop.later(REPORT_SECONDS, self._tend)

    @property
    def has_begun(self) -> bool:
        return self._session is not None

    @property
    def is_done(self) -> bool:
        """Of one that retires: its node has had all its messages, and has given its last."""
        session = self._session
        return self.inputs.sender.is_empty and (not session or self._is_done_with(session))

    def retire(self) -> None:
        """It gets no more input."""
        self._is_retiring = True

    def close(self) -> None:
        self._is_closed = True
        self._messenger.off(StreamReply, self._on_reply)
        for session in filter(None, (self._session, self._next)):
            session.close()
        if not self.inputs.sender.is_empty:
            why = f"messages that waited for the last version of {self.name} are lost"
            self._notices.event("messages_lost", self.name, why)

    def receive(self, topic: str, read: Callable[[], Any], stamp: int, raw: bytes) -> None:
        if raw not in self._echoes:
            self.inputs.receive(topic, read, raw)
            self._flush()

    def receive_result(self, name: str, blob: Blob, header: Any) -> None:
        self.inputs.receive_result(name, blob)
        self._flush()

    def receive_clock(self, read: Callable[[], Any], raw: bytes) -> None:
        if self.me.problem.algorithms[self.name].uses_simulated_time:
            self.inputs.receive_clock(read, raw)
            self._flush()

    def wake(self) -> None:
        """Its work may be due elsewhere, or no longer be held."""
        if self._is_closed or self._is_held() or not (host := self._choose_host()):
            return
        if self._is_retiring and self.inputs.sender.is_empty:
            if self._session:
                self._session.leave()
            return
        session, coming = self._session, self._next
        if coming and (coming.host != host or coming.has_ended):
            self._next = None
            coming.close()
        if session and session.host == host and not (session.has_ended or session.is_leaving):
            session.flush()
        elif not self._next:
            self._open(host)
        elif self._next.pid:
            self._change_over(self._next)

    def _flush(self) -> None:
        if self._session and not (self._next or self._is_held()):
            self._session.flush()

    def _tend(self) -> None:
        if self._is_closed:
            return
        self.start()
        for session in filter(None, (self._session, self._next)):
            if not session.has_ended:
                session.tuned = self.me.tuned.get(self.name, "")
                self._watch(session.host)
                session.tend(is_heard=not self._dispatcher.health.is_silent(session.host))
        self.wake()

    def _watch(self, host: str) -> None:
        health = self._dispatcher.health
        if host == self.me.name:
            return
        if self._loop.now() - self._messenger.channel.heard(host) > 3 * REPORT_SECONDS:
            health.ask(host, Ask(()))
        if self._is_lost(host) and host not in health.avoided:
            log.warning("%s does not answer; avoiding it", host)
            health.avoid(host, self._pipeline.task)

    def _is_lost(self, host: str) -> bool:
        health = self._dispatcher.health
        return health.is_silent(host) and health.silence(host) > self._pipeline.patience

    def _choose_host(self) -> str:
        task, router = self._pipeline.task, self._dispatcher.router_of(self._pipeline)
        if router.is_premature or router.homeless():
            return ""
        return router.route(self._dispatcher.health.avoided_by(task, self._pipeline.patience))[
            self.name
        ]

    def _open(self, host: str) -> None:
        problem, now, last = self.me.problem, self._loop.now(), self._session
        # A host keeps one session for a copy, and the last may still have messages to give.
        is_taken = last and last.host == host and not self._is_done_with(last)
        if is_taken or now < self._next_try.get(host, -math.inf):
            return
        self._homes.note_use(self._dispatcher.router_of(self._pipeline).intended)
        self._next_try[host] = now + _RETRY_SECONDS
        topics = (x.key for x in listed(problem.algorithms[self.name].subscribe))
        sources = (*topics, *self.inputs.followed, CLOCK_TOPIC)
        self._next = StreamSession(
            self.name,
            f"{self.me.instance}.{next(_NUMBERS)}",
            host,
            self._loop.now,
            self._messenger,
            dict.fromkeys(sources, input_cargo(problem, self.name)),
            self.me.precedences[self.name],
        )
        self._next.version = self.me.versions[self.name]
        self._next.tuned = self.me.tuned.get(self.name, "")
        self._next.tend(is_heard=False)

    def _is_done_with(self, session: StreamSession) -> bool:
        is_stuck = self._loop.now() - session.left_at > self._pipeline.patience
        return session.has_ended or is_stuck or self._is_lost(session.host)

    def _change_over(self, coming: StreamSession) -> None:
        if last := self._session:
            if not self._is_done_with(last):
                last.leave()
                return
            last.close()
        self._session, self._next, coming.inputs = coming, None, self.inputs.sender
        self._next_try = {coming.host: self._next_try[coming.host]}
        self.inputs.losses.has_begun = True
        self._homes.note_run(next(_NUMBERS), {self.name: (coming.host, coming.origin)})
        self._notices.mended("request_failed", self._pipeline.task)
        coming.inputs.begin_anew(self.inputs.latched)
        coming.flush()

    def _on_reply(self, host: str, reply: StreamReply, blobs: Sequence[Blob]) -> None:
        known = (x for x in (self._session, self._next) if x and x.key == reply.session)
        session = next(known, None) if reply.algorithm == self.name else None
        if not session or session.has_ended:
            return
        if reply.pid:
            session.pid, session.origin = reply.pid, reply.origin
        if session is self._session or reply.code:
            self._take_up(session, reply, blobs)
        if reply.code and not session.is_leaving:
            self._note_end(host, reply)
        if self._next and self._next.pid:
            self._loop.later(0, self.wake)
        else:
            self._flush()

    def _take_up(self, session: StreamSession, reply: StreamReply, blobs: Sequence[Blob]) -> None:
        fed, published = session.hear(reply, blobs)
        for message in published:
            self.stats.counts[ANSWERED] += 1
            for raw in self._pass_on(message, message.source in reply.latched):
                self._echoes.note(raw)
        self._count(session, fed, reply.lost)
        if not reply.code:
            session.confirm_if_large(blobs)

    def _count(self, session: StreamSession, fed: Sequence[StreamMessage], lost: int) -> None:
        if fed:
            self.delays.append(self._loop.now() - fed[-1].arrived)
            trace = (TraceStep(self.name, session.host, session.pid, 0.0, 0.0),)
            for _ in fed:
                self.stats.note_result(trace, min(self.delays))
        if lost > session.lost_outputs:
            cause = f"more waited on {session.host} than the link could take"
            self.inputs.losses.add("its results", lost - session.lost_outputs, cause)
            session.lost_outputs = lost

    def _note_end(self, host: str, reply: StreamReply) -> None:
        if self._homes.holds([self.name]):
            return
        self.stats.counts[FAILED] += 1
        why = f"the stream {self.name} has broken off on {host}: {reply.message}"
        self._notices.mishap("request_failed", self._pipeline.task, why)
        if reply.code in (replies.UNABLE, replies.STOPPED) and host != self.me.name:
            self._dispatcher.health.avoid(host, self._pipeline.task)
