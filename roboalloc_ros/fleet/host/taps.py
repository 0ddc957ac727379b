"""The host's side of `roboalloc tap`: have workers pass on their nodes' own topics."""

import math
from collections.abc import Collection, Iterable
from typing import Protocol

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.names import tapped_topic
from roboalloc_ros.fleet.health.journal import Journal
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire.directives import Watch
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.journal import WATCHING
from roboalloc_ros.fleet.workers.jobs import Tapped
from roboalloc_ros.fleet.workers.worker import Worker
from roboalloc_ros.model.parts import ROBOT_STATE

_REVIEW_SECONDS = 0.5  # for a worker that is new, as after a move or a reload
_BYTES_A_SECOND = 2_000_000  # of each topic: two VGA frames, so that a look stalls no robot


class TapOutlet(Protocol):
    """Where tapped messages go. Topics are within the fleet's namespace."""

    def publish(self, topic: str, kind: str, is_latched: bool, message: Blob) -> None: ...

    def keep_only(self, topics: Collection[str]) -> None: ...


class Taps:
    """Nothing is shown until it has an `outlet`."""

    def __init__(self, loop: Loop, pool: WorkerPool, journal: Journal) -> None:
        self.outlet: TapOutlet | None = None
        self._loop = loop
        self._pool = pool
        self._journal = journal
        self._watches: list[Watch] = []
        self._tapping: set[Worker] = set()
        self._told: dict[int, str] = {}  # what the allocator was last told of each watch
        self._rests_until: dict[int, float] = {}
        self._is_reviewed = False

    def follow(self, watches: Iterable[Watch]) -> None:
        self._watches = [each for each in watches if each.topic]
        numbers = {each.number for each in self._watches}
        self._told = {key: x for key, x in self._told.items() if key in numbers}
        self._rests_until = {key: x for key, x in self._rests_until.items() if key in numbers}
        if self.outlet:
            self.outlet.keep_only(list(map(_shown_as, self._watches)))
        self._assign()

    def hear(self, worker: Worker, news: Tapped, message: Blob) -> None:
        """Word of the topic comes with no message, and is for every robot."""
        source = worker.recipe.algorithm.family, news.topic
        for watch in (x for x in self._watches if (x.algorithm, x.topic) == source):
            if self._told.get(watch.number) != news.fault:
                self._told[watch.number] = news.fault
                self._journal.note(WATCHING, str(watch.number), news.fault)
            is_rested = self._loop.now() >= self._rests_until.get(watch.number, -math.inf)
            if message and self.outlet and is_rested and news.robot in ("", watch.robot):
                self._rests_until[watch.number] = self._loop.now() + len(message) / _BYTES_A_SECOND
                self.outlet.publish(_shown_as(watch), news.type, news.is_latched, message)

    def _assign(self) -> None:
        wanted = {each: list[str]() for each in self._tapping if not each.gone.is_set()}
        for watch in self._watches:
            for copy, group in self._pool.variants_of(watch.algorithm).items():
                is_others = (
                    group.recipe.algorithm.state == ROBOT_STATE and copy.owner != watch.robot
                )
                for worker in (x for x in group.workers if x.loaded and not is_others):
                    wanted.setdefault(worker, []).append(watch.topic)
        for worker, topics in wanted.items():
            is_untold = any(x.number not in self._told for x in self._watches if x.topic in topics)
            if worker.taps != (taps := tuple(sorted({*topics}))) or is_untold:
                worker.tap(taps)
        self._tapping = {worker for worker, topics in wanted.items() if topics}
        if self._watches and not self._is_reviewed:
            self._is_reviewed = True
            self._loop.later(_REVIEW_SECONDS, self._review)

    def _review(self) -> None:
        self._is_reviewed = False
        self._assign()


def _shown_as(watch: Watch) -> str:
    return tapped_topic(watch.robot, watch.algorithm, watch.topic)
