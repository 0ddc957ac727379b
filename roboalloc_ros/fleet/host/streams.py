"""The host's side of streams: from a robot's messages to its copy's worker, and back."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.backlog import ONLY_THE_NEWEST
from roboalloc_ros.fleet.base.identity import HeldRevisions, Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.health.peers import GONE_SECONDS
from roboalloc_ros.fleet.host.handovers import Handovers, stateful_copy
from roboalloc_ros.fleet.host.pool import OTHER_VERSION, WorkerPool
from roboalloc_ros.fleet.host.stragglers import Stragglers
from roboalloc_ros.fleet.link.cargo import output_cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.link.stream_ends import (
    REPORT_SECONDS,
    Batch,
    StreamMessage,
    StreamReceiver,
    StreamSender,
)
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import StreamInput, StreamReply
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome, StreamNews
from roboalloc_ros.model.parts import SENSOR, TRANSFORMS, Algorithm, Buffer, Topic, listed

_WAITING_RESULTS = Buffer(Topic.buffer.seconds, 32_000_000)  # as long as inputs, and a Pi has room
_IN_WORKER_BYTES = (
    1_000_000  # enough to keep a node busy, and few whose results cannot be held back
)


@dataclass
class _Session:
    """One robot's use of one worker. It ends with that worker, or when the robot closes it."""

    key: str
    copy: Copy
    me: Identity
    outputs: StreamSender
    inputs: StreamReceiver = field(default_factory=StreamReceiver)
    unfed: deque[StreamMessage] = field(default_factory=deque)
    in_worker: deque[int] = field(default_factory=deque)  # the sizes of those on their way in
    latched: set[str] = field(default_factory=set)
    pid: int = 0  # once its node is up
    fed: int = 0
    lost: int = 0
    lost_when_clear: int = 0  # as of when no result last waited
    told: float = -math.inf
    job: Job | None = None
    ending: Outcome | None = None


class StreamHost:
    """It speaks only when its robot or its worker has. `observe` hears what each stream costs."""

    def __init__(
        self,
        held: HeldRevisions,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        handovers: Handovers,
        notices: Notices,
        observe: Callable[[str, Outcome], None],
    ) -> None:
        self._held = held
        self._loop = loop
        self._now = loop.now
        self._handovers = handovers
        self._messenger = messenger
        self._pool = pool
        self._notices = notices
        self._observe = observe
        self._stragglers = Stragglers()
        self._sessions: dict[Copy, _Session] = {}
        messenger.on(StreamInput, self._on_input)

    @property
    def copies(self) -> set[Copy]:
        """Those that have a session."""
        return set(self._sessions)

    def close(self) -> None:
        """Tell the robots, so that they need not wait to find this machine silent."""
        for session in list(self._sessions.values()):
            self._refuse(session.copy, session.key, replies.STOPPED, "it is shutting down")

    def _on_input(self, robot: str, given: StreamInput, blobs: Sequence[Blob]) -> None:
        copy = stateful_copy(self._held, given.algorithm, robot)
        if not self._held.knowing(given.algorithm).problem.algorithms[given.algorithm].is_stream:
            raise PayloadError(f"{given.algorithm} is no stream")
        session = self._sessions.get(copy)
        if session is None or session.key != given.session:
            self._open(copy, given)
            return
        self._pool.group(copy).note_use()
        if session.pid and not session.ending:
            self._pool.group(copy).tune(given.tuned)
        session.outputs.confirm(given.received, given.received)
        if given.is_closing:
            self._end(session, Outcome(replies.MOVED, "its robot has closed it"))
        session.unfed += session.inputs.accept(given.first, given.sources, blobs)
        self._feed(session)
        self._answer(session, is_due=self._now() - session.told > 2 * REPORT_SECONDS)

    def _feed(self, session: _Session) -> None:
        """Inputs wait while results do, so that a backlog makes no more than can be sent.

        If results are lost all the same, they come on a timer, and holding inputs is no use.
        """
        if not session.outputs.is_backed_up:
            session.lost_when_clear = session.lost
        elif session.lost == session.lost_when_clear:
            return
        due: list[StreamMessage] = []
        while session.unfed and not session.ending and sum(session.in_worker) < _IN_WORKER_BYTES:
            due.append(session.unfed.popleft())
            session.in_worker.append(len(due[-1].blob))
        if due:
            sources = codec.encode([each.source for each in due])
            self._pool.group(session.copy).feed([sources, *(each.blob for each in due)])

    def _open(self, copy: Copy, given: StreamInput) -> None:
        name, robot = copy.algorithm, copy.owner
        if not (me := self._held.having([(name, given.version)])):
            self._refuse(copy, given.session, replies.UNABLE, OTHER_VERSION)
        elif not me.may_run(name, robot):
            why = "the problem file does not allow it there"
            self._refuse(copy, given.session, replies.UNABLE, why)
        elif given.is_closing or not (
            given.is_opening and self._stragglers.admits(robot, name, given.session)
        ):
            self._refuse(copy, given.session, replies.WORKER_LOST, "its host has started anew")
        else:
            if former := self._sessions.get(copy):
                self._end(former, Outcome(replies.MOVED, "its robot has opened another"))
            session = self._sessions[copy] = _Session(
                given.session, copy, me, StreamSender(self._now)
            )
            done = functools.partial(self._on_outcome, session)
            hear = functools.partial(self._on_news, session)
            key = [session.key.encode()]
            session.job = Job(name, jobs.LISTEN, key, done, owner=robot, hear=hear)
            session.job.version, session.job.tuned = me.versions[name], given.tuned
            self._pool.submit(session.job)

    def _end(self, session: _Session, ending: Outcome) -> None:
        """It is kept for a while, for its robot to fetch the last messages and to hear why."""

        def drop() -> None:
            if self._sessions.get(session.copy) is session:
                del self._sessions[session.copy]

        if session.job and not session.ending:
            session.ending = ending
            self._pool.cancel(session.job)
            self._loop.later(GONE_SECONDS, drop)

    def _on_outcome(self, session: _Session, outcome: Outcome) -> None:
        """First when its node is up, and again when its worker is gone."""
        if outcome.code == replies.OK:
            session.pid = outcome.pid
        else:
            self._end(session, outcome)
            self._observe(session.copy.algorithm, outcome)
        self._answer(session, is_due=True)

    def _on_news(self, session: _Session, news: StreamNews, blobs: Sequence[Blob]) -> None:
        name = session.copy.algorithm
        if news.session != session.key or session.ending:
            return
        while session.fed < news.fed and session.in_worker:
            session.fed += 1
            session.in_worker.popleft()
        if blobs:
            self._take_output(session, news, blobs[0])
        if news.warning:
            self._notices.lasting(
                "hosted_node", f"{name} {news.warning[:40]}", f"{name}: {news.warning}"
            )
        if news.usage:
            self._observe(name, Outcome(replies.OK, usage=news.usage))
        self._answer(session, is_due=not blobs)
        if session.unfed:
            self._feed(session)

    def _take_output(self, session: _Session, news: StreamNews, blob: Blob) -> None:
        if news.is_latched:
            session.latched.add(news.key)
        algorithm = session.me.problem.algorithms[session.copy.algorithm]
        buffer = _buffer_for(algorithm, news.key, news.is_latched)
        dropped = session.outputs.add(news.key, blob, buffer)
        session.lost += dropped * (buffer != ONLY_THE_NEWEST)

    def _answer(self, session: _Session, is_due: bool) -> None:
        robot, outputs = session.copy.owner, session.outputs
        if self._sessions.get(session.copy) is not session:
            return
        if session.ending and outputs.is_empty:
            self._refuse(session.copy, session.key, session.ending.code, session.ending.message)
            return
        round_trip = self._messenger.round_trip(robot)
        if not self._messenger.is_moving(session.key, REPORT_SECONDS):
            self._send(session, outputs.overdue(round_trip), is_due=False)
        self._send(session, outputs.take(round_trip), is_due)

    def _send(self, session: _Session, batch: Batch, is_due: bool) -> None:
        if not (batch.messages or is_due):
            return
        name, robot, session.told = session.copy.algorithm, session.copy.owner, self._now()
        reply = StreamReply(
            name,
            session.key,
            session.pid,
            session.inputs.received,
            session.fed,
            batch.first,
            tuple(each.source for each in batch.messages),
            tuple(session.latched),
            session.lost,
            origin=self._handovers.origin_of(session.copy, session.pid),
        )
        blobs = [each.blob for each in batch.messages]
        cargo = [output_cargo(session.me.problem, name, ())] * len(blobs)
        self._messenger.send(robot, reply, blobs, session.key, cargo, session.me.precedences[name])

    def _refuse(self, copy: Copy, key: str, code: str, message: str) -> None:
        session = self._sessions.get(copy)
        fed = session.fed if session and session.key == key else 0
        ended = StreamReply(copy.algorithm, key, received=fed, fed=fed, code=code, message=message)
        self._messenger.send(copy.owner, ended)


def _buffer_for(algorithm: Algorithm, key: str, is_latched: bool) -> Buffer:
    """On a link that is too slow, a map or a frame gives way to a newer one."""
    assert algorithm.node
    kind = next((x.type for x in listed(algorithm.node.result) if x.key == key), "")
    taken = [x for x in listed(algorithm.publish) if x.key == key or x is algorithm.publish]
    is_fleeting = is_latched or all(each.qos == SENSOR for each in taken)
    return ONLY_THE_NEWEST if is_fleeting and kind != TRANSFORMS else _WAITING_RESULTS
