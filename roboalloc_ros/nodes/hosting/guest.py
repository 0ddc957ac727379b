"""A node's command, running in a domain of its own, and the hidden node that looks after it."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import rclpy
import rclpy.action
from rcl_interfaces.srv import GetParameterTypes, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.fleet.hosting import commands
from roboalloc_ros.fleet.hosting.activity import Activity
from roboalloc_ros.fleet.hosting.node_process import NodeProcess
from roboalloc_ros.fleet.workers.time_limits import load_seconds
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base.bare import bare
from roboalloc_ros.nodes.hosting.greeting import Greeting
from roboalloc_ros.nodes.hosting.own_domain import OwnDomain
from roboalloc_ros.nodes.vendors import rmw

IDLE_SECONDS = 10.0
"""A node that has done nothing for this long is taken to have done all that it will."""
OWN_NAME = "_roboalloc_host"

_POLL_SECONDS = 0.02
_ANSWER_SECONDS = 2.0
_BUSY_SHARE = 0.5
_LOOKS_KEPT = 10


class Guest:
    """Call `start` once. All waits end early if the command does, by raising FleetError."""

    def __init__(self, frame_bytes: int = 0, timeout: float | None = None) -> None:
        self.domain = OwnDomain(frame_bytes)
        self.activity = Activity()
        self.idle_seconds = max(IDLE_SECONDS, timeout or 0)
        self._deadline = time.monotonic() + load_seconds(timeout)
        self._started: list[NodeProcess] = []

    @property
    def process(self) -> NodeProcess:
        return self._started[0]

    def start(self, command: Sequence[str], params: Mapping[str, Any], echo: bool = True) -> None:
        if params:
            command = commands.with_parameters(command, params, self.domain.folder)
        self._started.append(NodeProcess(commands.with_patience(command), {}, echo))
        with middleware.telling_why():
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            self.node = rclpy.create_node(OWN_NAME, **bare())
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def wait_until(
        self, condition: Callable[[], object], idle_seconds: float, spins: bool = True
    ) -> bool:
        """False once the node has been idle for that long, or its time to load is over."""
        busy, looks = time.monotonic(), [False]
        while not condition():
            self.process.check_alive()
            self.watch_family()
            looks = [*looks[-_LOOKS_KEPT:], not self.activity.is_at_rest()]
            if sum(looks) > _BUSY_SHARE * _LOOKS_KEPT:
                busy = time.monotonic()
            if time.monotonic() > min(busy + idle_seconds, self._deadline):
                return False
            if spins:
                self.spin(_POLL_SECONDS)
        return True

    def wait_for_start(self, condition: Callable[[], object]) -> bool:
        """A node that waits for a download or a GPU looks idle. But it does not answer yet."""
        while not self.wait_until(condition, self.idle_seconds):
            if time.monotonic() > self._deadline or self._is_spinning():
                return bool(condition())
        return True

    def watch_family(self) -> None:
        self.activity.watch(member.pid for member in self.process.family())

    def spin(self, seconds: float) -> None:
        self._executor.spin_once(timeout_sec=seconds)

    def call(self, kind: Any, name: str, request: Any, idle_seconds: float) -> Any:
        """The response; None if the node stays idle without giving one."""
        client = self.node.create_client(kind, name)
        try:
            if not self.wait_until(client.service_is_ready, idle_seconds):
                return None
            self.greet_node(name.rpartition("/")[0])
            future = client.call_async(request)
            return future.result() if self.wait_until(future.done, idle_seconds) else None
        finally:
            self.node.destroy_client(client)

    def greet(self, kind: Any, name: str, request: Any = None) -> None:
        """Wait until the server of this harmless call can answer the clients made so far.

        Under Fast DDS, the domain's profile has a server wait for its caller.
        """
        if not rmw.is_fast_dds():
            with contextlib.closing(Greeting(self.node, kind, name, request)) as greeting:
                self.wait_until(greeting.is_answered, self.idle_seconds)

    def greet_node(self, node: str) -> None:
        if node in self.offering("get_parameter_types"):
            self.greet(GetParameterTypes, f"{node}/get_parameter_types")

    def offering(self, service: str) -> Iterator[str]:
        """The nodes that have a standard service. A launch file's own node does not count."""
        for name, _ in self.node.get_service_names_and_types():
            owner, _, last = name.rpartition("/")
            if last == service and not owner.startswith("/launch_ros_"):
                yield owner

    def actions(self) -> list[tuple[str, list[str]]]:
        """Their names and types. Lyrical has made a method of the function, and warns of that."""
        if hasattr(self.node, "get_action_names_and_types"):
            return list(self.node.get_action_names_and_types())
        return list(rclpy.action.get_action_names_and_types(self.node))

    def close(self) -> None:
        for process in self._started:
            process.stop()
        if rclpy.ok():
            rclpy.shutdown()
        self.domain.close()

    def _is_spinning(self) -> bool:
        services = [f"{node}/list_parameters" for node in self.offering("list_parameters")]
        request = ListParameters.Request()
        answers = (self.call(ListParameters, name, request, _ANSWER_SECONDS) for name in services)
        return bool(services) and all(answers)
