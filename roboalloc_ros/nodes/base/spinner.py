"""A thread that serves subscriptions, services and clients from one wait set.

rclpy's executors rebuild much state at each wake-up, which costs more than a hop of a request,
and they cannot answer a service call later from another thread.
"""

from __future__ import annotations

import functools
import logging
import threading
import warnings
from collections.abc import Callable, Hashable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.nodes.base import qos

log = logging.getLogger(__name__)

_WAIT_NANOSECONDS = 500_000_000
_MOST_AT_ONCE = 64
_REPLY_PAUSE_SECONDS = 0.4
_REPLY_REPEATS = 40

Admits = Callable[[Hashable], bool] | None
"""Gets what tells a message or a call from all others, and says whether to handle it."""


class Spinner:
    """Takes a node's messages and calls on a thread of its own, in place of an rclpy executor.

    Handlers run under the loop's lock. No rclpy executor may spin the same node.
    """

    def __init__(self, node: Node, loop: Loop) -> None:
        self.domain: int = node.context.get_domain_id()
        self._turns = 0
        self._node = node
        self._loop = loop
        self._wake = node.create_guard_condition(lambda: None)
        self._entities: dict[str, dict[int, tuple[Any, Callable[[], bool]]]] = {
            kind: {} for kind in ("subscription", "service", "client")
        }
        self._withdrawn: list[Callable[[], object]] = []
        self._is_stopped = False
        self._thread: threading.Thread | None = None

    def subscribe(
        self,
        kind: Any,
        topic: str,
        handler: Callable[[Any], None],
        profile: QoSProfile,
        raw: bool = False,
        admits: Admits = None,
    ) -> Any:
        subscription = self._node.create_subscription(kind, topic, lambda message: None, profile)

        def take() -> bool:
            taken = subscription.handle.take_message(kind, raw)
            if taken is not None:
                key = taken[1]["source_timestamp"], taken[1].get("publication_sequence_number")
                self._loop.call(_handle, admits, key, handler, taken[0])
            return taken is not None

        self._add("subscription", subscription, take)
        return subscription

    def serve(
        self,
        kind: Any,
        name: str,
        handler: Callable[[Any, Callable[[Any], None]], None],
        insist: bool = False,
        admits: Admits = None,
    ) -> Any:
        """`handler` gets the request, and a function to call with the response at any time.

        With `insist`, a reply to a caller that is not yet discovered is tried again. Each failed
        try holds the process for 100 ms, so this suits only rare calls.
        """
        respond = self._insist if insist else _respond
        service = self._node.create_service(
            kind, name, lambda _, response: response, qos_profile=qos.CALLS
        )

        def take() -> bool:
            request, header = service.handle.service_take_request(kind.Request)
            if header is not None:
                key = header.source_timestamp, header.request_id.sequence_number
                reply = functools.partial(respond, service, header=header)
                self._loop.call(_handle, admits, key, handler, request, reply)
            return header is not None

        self._add("service", service, take)
        return service

    def withdraw(self, entity: Any) -> None:
        """A service or a subscription."""
        with self._loop.lock:
            kind = (
                "service" if entity.handle.pointer in self._entities["service"] else "subscription"
            )
            del self._entities[kind][entity.handle.pointer]
            self._withdrawn.append(
                functools.partial(getattr(self._node, f"destroy_{kind}"), entity)
            )
        self._wake.trigger()

    def client(self, kind: Any, name: str, handler: Callable[[int, Any], None]) -> Any:
        """`handler` gets each response, with the number that `handle.send_request` returned."""
        client = self._node.create_client(kind, name, qos_profile=qos.CALLS)

        def take() -> bool:
            header, response = client.handle.take_response(kind.Response)
            if header is not None:
                self._loop.call(handler, header.request_id.sequence_number, response)
            return header is not None

        self._add("client", client, take)
        return client

    def turns(self) -> int:
        """It rises at least twice a second, also while nothing comes."""
        return self._turns

    def start(self) -> None:
        self._thread = self._loop.thread(self._spin)

    def stop(self) -> None:
        """While the loop goes on. Call it outside the lock."""
        self._is_stopped = True
        self.join()

    def join(self) -> None:
        """Call it after the loop is closed, and before the node is destroyed."""
        if self._thread and self._thread is not threading.current_thread():
            if self._node.context.ok():
                self._wake.trigger()
            self._thread.join(1.0)

    def _insist(self, service: Any, response: Any, header: Any, left: int = _REPLY_REPEATS) -> None:
        # A warning is rclpy's only word of a dropped reply.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            _respond(service, response, header)
        if not any("failed to send response" in str(each.message) for each in caught):
            return
        if left:
            again = functools.partial(self._insist, service, response, header, left - 1)
            self._loop.later(_REPLY_PAUSE_SECONDS, again)
        else:
            log.warning("cannot answer a call of %s: its caller is not found", service.srv_name)

    def _add(self, kind: str, entity: Any, take: Callable[[], bool]) -> None:
        with self._loop.lock:
            self._entities[kind][entity.handle.pointer] = (entity, take)
        self._wake.trigger()

    def _spin(self) -> None:
        while not (self._loop.stopped or self._is_stopped) and self._node.context.ok():
            try:
                self._spin_until_woken()
            except Exception:
                # The owner of the context may shut it down at any moment.
                if self._node.context.ok() and not self._loop.stopped:
                    log.exception("cannot take a message; carrying on")
                    self._loop.pause(0.1)

    def _spin_until_woken(self) -> None:
        with self._loop.lock:
            entities = {kind: dict(each) for kind, each in self._entities.items()}
            while self._withdrawn:
                self._withdrawn.pop()()
        subscriptions, services, clients = map(len, entities.values())
        wait_set = _rclpy.WaitSet(
            subscriptions, 1, 0, clients, services, 0, self._node.context.handle
        )
        adders = [(wait_set.add_guard_condition, self._wake.handle)] + [
            (getattr(wait_set, f"add_{kind}"), entity.handle)
            for kind, each in entities.items()
            for entity, _ in each.values()
        ]
        woken = False
        while not woken and not self._loop.stopped:
            wait_set.clear_entities()
            for add, handle in adders:
                add(handle)
            wait_set.wait(_WAIT_NANOSECONDS)
            self._turns += 1
            woken = bool(wait_set.get_ready_entities("guard_condition"))
            for kind, each in entities.items():
                if not each:
                    continue
                for pointer in wait_set.get_ready_entities(kind):
                    _, take = each[pointer]
                    _drain(take)


def _handle(admits: Admits, key: Hashable, handler: Callable[..., None], *arguments: Any) -> None:
    if admits is None or admits(key):
        handler(*arguments)


def _drain(take: Callable[[], bool]) -> None:
    for _ in range(_MOST_AT_ONCE):
        if not take():
            return


def _respond(service: Any, response: Any, header: Any) -> None:
    try:
        service.send_response(response, header)
    except Exception as error:
        log.warning("cannot answer a call; has the caller gone? %s", error)
