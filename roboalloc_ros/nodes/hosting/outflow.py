"""The thread that passes on all that a stream node publishes."""

from __future__ import annotations

import heapq
import queue
import threading
import time
from collections.abc import Callable, Collection
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node

from roboalloc_ros.fleet.hosting.echoes import AwaitedEchoes
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import TRANSFORMS
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.tap import Tap
from roboalloc_ros.nodes.hosting.unspun import Unspun

_LOOK_SECONDS = 1.0  # how long a further publisher that offers less can go unheard
_UNMATCHED_SECONDS = 0.02  # until the first publisher of a topic is known
_TRANSFORMS_KEPT = 100  # as tf2's own listener does

Sink = Callable[[Tap, bytes], None]


class Outflow:
    """After `start`, only its own thread touches the taps. `failure` is what ended that."""

    def __init__(self, node: Node, endpoints: Endpoints, fed: Collection[str]) -> None:
        self.taps: dict[str, Tap] = {}
        self.failure: Exception | None = None
        self._node = node
        self._endpoints = endpoints
        self._fed = fed
        self._sink: Sink | None = None
        self._latched: dict[Tap, dict[bytes, None]] = {}
        self._errands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._bell = node.create_guard_condition(lambda: None, callback_group=Unspun())
        self._looked = 0.0
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._is_stopped = False

    def subscribe(self, topic: str, kind: Any, writers: list[Any]) -> None:
        if topic not in self.taps:
            echoes = AwaitedEchoes() if topic in self._fed else None
            self.taps[topic] = Tap(self._node, topic, kind, echoes)
        self.taps[topic].match(writers)

    def start(self) -> None:
        for tap in self.taps.values():
            self._match(tap)
            tap.expect_any_writer()
        self._thread.start()

    def stop(self) -> None:
        """What has arrived is still passed on."""
        self._is_stopped = True
        if self._thread.is_alive():
            self._bell.trigger()
            self._thread.join(_LOOK_SECONDS)

    def note_fed(self, topic: str, message: bytes) -> None:
        if (tap := self.taps.get(topic)) and tap.echoes:
            tap.echoes.expect(message)

    def pass_to(self, sink: Sink) -> None:
        """It gets what is latched, and all that comes after this has returned."""
        self._after_taking(lambda: self._begin(sink), _LOOK_SECONDS)

    def flush(self, seconds: float) -> None:
        """Wait until the sink has all that has arrived."""
        self._after_taking(lambda: None, seconds)

    def _after_taking(self, action: Callable[[], None], seconds: float) -> None:
        taken = threading.Event()

        def errand() -> None:
            self._pass_on()
            taken.set()
            action()

        self._errands.put(errand)
        self._bell.trigger()
        taken.wait(seconds)

    def _begin(self, sink: Sink) -> None:
        self._sink = sink
        for tap, messages in self._latched.items():
            for message in messages:
                sink(tap, message)

    def _serve(self) -> None:
        try:
            most = sum(len(tap.handles) for tap in self.taps.values())
            wait_set = _rclpy.WaitSet(most, 1, 0, 0, 0, 0, self._node.context.handle)
            while not self._is_stopped:
                self._wait(wait_set)
                self._pass_on()
                while not self._errands.empty():
                    self._errands.get()()
        except Exception as error:
            self.failure = error

    def _wait(self, wait_set: Any) -> None:
        matched = [tap for tap in self.taps.values() if tap.has_writers]
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._bell.handle)
        for tap in matched:
            wait_set.add_subscription(*tap.handles)
        seconds = _LOOK_SECONDS if len(matched) == len(self.taps) else _UNMATCHED_SECONDS
        wait_set.wait(round(seconds * 1e9))

    def _pass_on(self) -> None:
        self._look_for_writers()
        found = [[(*each, tap) for each in tap.take()] for tap in self.taps.values()]
        for _, message, tap in heapq.merge(*found, key=lambda each: each[0]):
            if tap.is_latched:
                self._keep(tap, message)
            if self._sink:
                self._sink(tap, message)

    def _look_for_writers(self) -> None:
        if is_due := time.monotonic() - self._looked > _LOOK_SECONDS:
            self._looked = time.monotonic()
        for tap in self.taps.values():
            if is_due or not tap.has_writers:
                self._match(tap)

    def _match(self, tap: Tap) -> None:
        kind = ros_data.type_name(tap.kind)
        tap.match([each for each in self._endpoints.writers(tap.topic) if each.topic_type == kind])

    def _keep(self, tap: Tap, message: bytes) -> None:
        kept = self._latched.setdefault(tap, {})
        kept.pop(message, None)
        kept[message] = None
        if len(kept) > (_TRANSFORMS_KEPT if ros_data.type_name(tap.kind) == TRANSFORMS else 1):
            del kept[next(iter(kept))]
