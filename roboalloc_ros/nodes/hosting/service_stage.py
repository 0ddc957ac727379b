"""An unmodified ROS 2 service as an algorithm. Its node stays in the fleet's domain."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.hosting import commands, sources
from roboalloc_ros.fleet.hosting.node_process import NodeProcess
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes
from roboalloc_ros.fleet.workers.time_limits import load_seconds
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.bare import bare

_MATCH_SECONDS = 0.2


class ServiceStage:
    """Starts a user's service node, and calls it for each run."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.service
        self._algorithm = recipe.algorithm
        self._service = recipe.algorithm.service
        # A name of its own, so that no other copy of the node can answer for this one.
        self._name = (
            f"{recipe.private_prefix}/_{names.token(recipe.algorithm.name)}_{new_instance()}"
        )
        self._process: NodeProcess | None = None

    def check(self) -> None:
        kind = ros_data.interface(self._service.type)
        sources.check_fields(self._algorithm, self._service, kind.Request, kind.Response)
        commands.check_command(self._service.command)

    def load(self) -> None:
        self.check()
        command = [*self._service.command, "--ros-args", *self._remappings()]
        self._process = NodeProcess(command, middleware.service_environment())
        with middleware.tuned(crosses_network=False):
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            node = rclpy.create_node(f"_roboalloc_caller_{new_instance()}", **bare())
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._client = node.create_client(ros_data.interface(self._service.type), self._name)
        self._await_service(self._process)
        self._process.end_worker_with_it()

    def run(self, arguments: Sequence[Any], notes: RunNotes) -> Any:
        kind = self._client.srv_type.Request
        if (
            request := sources.request_for(self._algorithm, self._service, kind, arguments)
        ) is None:
            return None
        future = self._client.call_async(request)
        # The executor's watchdog ends a wait that lasts too long.
        while not future.done():
            self._executor.spin_until_future_complete(future, timeout_sec=0.2)
        return ros_data.pick(future.result(), self._service.result or "")

    def close(self) -> None:
        if self._process:
            self._process.stop()
        rclpy.try_shutdown()

    def _remappings(self) -> list[str]:
        """The node may spell its service as an absolute, a relative or a private name."""
        name = self._service.name
        last = name.rpartition("/")[2]
        spellings = dict.fromkeys((name, name.lstrip("/"), last, f"~/{last}"))
        return [word for each in spellings for word in ("-r", f"rosservice://{each}:={self._name}")]

    def _await_service(self, process: NodeProcess) -> None:
        deadline = time.monotonic() + load_seconds(self._algorithm)
        while not self._client.service_is_ready():
            process.check_alive()
            if time.monotonic() > deadline:
                offer = f"{self._service.type} at {self._service.name}"
                raise process.fault(f"its command offers no {offer}; mend 'name' or 'type'")
            time.sleep(0.05)
        # Under another profile or middleware, the node waits only briefly to discover this client.
        time.sleep(_MATCH_SECONDS)
