"""A hosted node's own topics, such as a debug image, passed on while an operator taps them."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers.jobs import Tapped
from roboalloc_ros.nodes.base.conversions import stamp_in
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.tap import Tap

_POLL_SECONDS = 0.02
_LOOK_SECONDS = 1.0  # for a publisher that the node makes late
_RUNS_KEPT = 64  # no node publishes on a frame that is older


class _WorkSpan(NamedTuple):
    """When a robot's work began, in nanoseconds of the time of day, and its frames' stamps."""

    began: int
    robot: str
    stamps: set[int]


class SideTopics:
    """A message is the robot's whose frame has its stamp, or else whose work came last."""

    def __init__(self, guest: Guest, endpoints: Endpoints) -> None:
        self._guest = guest
        self._endpoints = endpoints
        self._taps: dict[str, Tap] = {}
        self._topics: Sequence[str] = ()
        self._told: dict[str, Tapped] = {}
        self._runs: deque[_WorkSpan] = deque(maxlen=_RUNS_KEPT)
        self._looked = -math.inf
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None

    def follow(
        self, topics: Sequence[str], robot: str, emit: Callable[[Tapped, Blob], None]
    ) -> None:
        with self._lock:
            if not self._runs or self._runs[-1].robot == robot or topics != self._topics:
                self._told, self._looked = {}, -math.inf
            self._topics = topics
            self._runs.append(
                _WorkSpan(self._guest.node.get_clock().now().nanoseconds, robot, set())
            )
            if topics and not self._thread:
                self._thread = threading.Thread(target=self._pass_on, args=(emit,), daemon=True)
                self._thread.start()

    def note_frames(self, stamps: Iterable[int]) -> None:
        if self._topics:
            with self._lock:
                self._runs.append(self._runs[-1]._replace(stamps=set(stamps)))

    def stop(self) -> None:
        """A thread that uses ROS while that is shut down crashes the process."""
        self._topics = ()
        if thread := self._thread:
            thread.join(_LOOK_SECONDS)

    def _pass_on(self, emit: Callable[[Tapped, Blob], None]) -> None:
        while True:
            with self._lock:
                news = [*self._look(), *self._take()]
                if not (is_wanted := bool(self._topics)):
                    self._thread = None
            for each in news:
                emit(*each)
            if not is_wanted:
                return
            time.sleep(_POLL_SECONDS)

    def _look(self) -> Iterator[tuple[Tapped, Blob]]:
        for topic in self._taps.keys() - {*self._topics}:
            self._taps.pop(topic).close()
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self._looked = time.monotonic()
            for news in map(self._match, self._topics):
                if self._told.get(news.topic) != news:
                    self._told[news.topic] = news
                    yield news, b""

    def _match(self, topic: str) -> Tapped:
        if not (writers := self._endpoints.writers(topic)):
            return Tapped(
                topic,
                fault=f"its node does not publish {topic}; it has {self._endpoints.offered()}",
            )
        try:
            kind = ros_data.interface(writers[0].topic_type)
        except PayloadError as error:
            return Tapped(topic, fault=str(error))
        if topic not in self._taps:
            self._taps[topic] = Tap(self._guest.node, topic, kind, None)
        self._taps[topic].match(writers)
        return Tapped(topic, "", writers[0].topic_type, self._taps[topic].is_latched)

    def _take(self) -> Iterator[tuple[Tapped, Blob]]:
        for topic, tap in self._taps.items():
            news = Tapped(topic, "", ros_data.type_name(tap.kind), tap.is_latched)
            for published, message in tap.take():
                yield news._replace(robot=self._whose(tap, published, message)), message

    def _whose(self, tap: Tap, published: int, message: bytes) -> str:
        """Empty for what the node had latched before."""
        earlier = [each for each in reversed(self._runs) if each.began <= published]
        stamp = stamp_in(message, tap.kind) if ros_data.has_header(tap.kind) else 0
        stamped = (each for each in earlier if stamp in each.stamps)
        return next(itertools.chain(stamped, earlier), _WorkSpan(0, "", set())).robot
