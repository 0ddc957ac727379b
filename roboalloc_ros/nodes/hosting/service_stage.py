"""An unmodified ROS 2 service as an algorithm. Its node stays in the fleet's domain."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.hosting import commands, sources
from roboalloc_ros.fleet.hosting.node_process import NodeProcess
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes
from roboalloc_ros.fleet.workers.time_limits import load_seconds
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base.bare import bare
from roboalloc_ros.nodes.hosting import local_server
from roboalloc_ros.nodes.hosting.greeting import Greeting
from roboalloc_ros.nodes.vendors import fast_dds

_DISCOVERY_SECONDS = 5.0
_POLL_SECONDS = 0.05
_GREETING_SECONDS = 30.0
# Of a node's standard services, this is missed least when it is renamed. Humble's nodes lack it.
_HARMLESS_SERVICE = "~/get_type_description"
_HARMLESS_TYPE = "type_description_interfaces/srv/GetTypeDescription"
_NO_TYPE = "RIHS01_" + "0" * 64  # well formed, or the node would log an error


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
        self._greeted_name = f"{self._name}_greeting"
        self._process: NodeProcess | None = None

    def check(self) -> None:
        kind = ros_data.interface(self._service.type)
        sources.check_fields(self._algorithm, self._service, kind.Request, kind.Response)
        commands.check_command(self._service.command)

    def load(self) -> None:
        self.check()
        is_patient = fast_dds.is_tunable()
        server = local_server.LocalServer() if local_server.is_needed() else None
        variables = middleware.service_environment() | (server.node_environment() if server else {})
        command = [*self._service.command, "--ros-args", *self._remappings(is_patient)]
        self._process = NodeProcess(command, variables)
        self._join_domain(server)
        self._client = self._node.create_client(ros_data.interface(self._service.type), self._name)
        self._await_service(self._process)
        if not is_patient:
            self._greet(self._process)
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

    def tune(self, values: Mapping[str, Any]) -> None:
        self._algorithm = sources.with_params(self._algorithm, values)

    def close(self) -> None:
        if self._process:
            self._process.stop()
        rclpy.try_shutdown()

    def _join_domain(self, server: local_server.LocalServer | None) -> None:
        with changed_environment(server.worker_environment() if server else {}):
            profiles = server.worker_profiles() if server else fast_dds.local_profiles()
            with middleware.tuned(profiles=profiles):
                rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
                self._node = rclpy.create_node(f"_roboalloc_caller_{new_instance()}", **bare())
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)

    def _remappings(self, is_patient: bool) -> list[str]:
        """The node may spell its service as an absolute, a relative or a private name."""
        name = self._service.name
        last = name.rpartition("/")[2]
        renamed = dict.fromkeys((name, name.lstrip("/"), last, f"~/{last}"), self._name)
        if not is_patient:
            renamed.setdefault(_HARMLESS_SERVICE, self._greeted_name)
        rules = (f"rosservice://{old}:={new}" for old, new in renamed.items())
        return [word for rule in rules for word in ("-r", rule)]

    def _await_service(self, process: NodeProcess) -> None:
        seconds = load_seconds(self._algorithm.timeout)
        if not self._wait_until(self._client.service_is_ready, seconds, process):
            offer = f"{self._service.type} at {self._service.name}"
            raise process.fault(f"its command offers no {offer}; mend 'name' or 'type'")

    def _greet(self, process: NodeProcess) -> None:
        """A node makes its standard services first, and yet they can be discovered last."""

        def is_offered() -> bool:
            return self._greeted_name in dict(self._node.get_service_names_and_types())

        if not self._wait_until(is_offered, _DISCOVERY_SECONDS, process):
            return
        kind = ros_data.interface(_HARMLESS_TYPE)
        greeting = Greeting(self._node, kind, self._greeted_name, kind.Request(type_hash=_NO_TYPE))
        with contextlib.closing(greeting):
            self._wait_until(greeting.is_answered, _GREETING_SECONDS, process)

    def _wait_until(self, is_met: Callable[[], bool], seconds: float, process: NodeProcess) -> bool:
        deadline = time.monotonic() + seconds
        while not is_met():
            process.check_alive()
            if time.monotonic() > deadline:
                return False
            self._executor.spin_once(timeout_sec=_POLL_SECONDS)
        return True
