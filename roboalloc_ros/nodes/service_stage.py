"""An unmodified ROS 2 service as an algorithm. It lives in a worker, which starts its node."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import GRACE_SECONDS
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.bare import bare

_START_SECONDS = 60.0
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
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = False

    def check(self) -> None:
        _activate_environment()
        kind = ros_data.interface(self._service.type)
        request = ros_data.to_message(kind.Request, _nested(self._algorithm.params))
        for path in self._service.request:
            ros_data.pick(request, path)
        ros_data.pick(kind.Response(), self._service.result or "")
        if not shutil.which(self._service.command[0]):
            raise FileNotFoundError(f"the command {self._service.command[0]} is not found")

    def load(self) -> None:
        self.check()
        self._process = subprocess.Popen(
            [*self._service.command, "--ros-args", *self._remappings()],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **middleware.service_environment()},
        )
        with middleware.tuned(crosses_network=False):
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            node = rclpy.create_node(f"_roboalloc_caller_{new_instance()}", **bare())
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._client = node.create_client(ros_data.interface(self._service.type), self._name)
        self._await_service(self._process)
        threading.Thread(target=self._die_with_node, args=(self._process,), daemon=True).start()

    def run(self, arguments: Sequence[Any]) -> Any:
        origins = self._algorithm.after
        if len(arguments) > len(origins):
            origins = ("input", *origins)
        sources = dict(zip(origins, arguments, strict=True))
        fields = {path: _pick(sources, source) for path, source in self._service.request.items()}
        kind = self._client.srv_type.Request
        future = self._client.call_async(
            ros_data.to_message(kind, _nested({**self._algorithm.params, **fields}))
        )
        # The executor's watchdog ends a wait that lasts too long.
        while not future.done():
            self._executor.spin_until_future_complete(future, timeout_sec=0.2)
        return ros_data.pick(future.result(), self._service.result or "")

    def close(self) -> None:
        self._closing = True
        if self._process:
            self._process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE_SECONDS / 2)
        rclpy.try_shutdown()

    def _remappings(self) -> list[str]:
        """The node may spell its service as an absolute, a relative or a private name."""
        name = self._service.name
        last = name.rpartition("/")[2]
        spellings = dict.fromkeys((name, name.lstrip("/"), last, f"~/{last}"))
        return [word for each in spellings for word in ("-r", f"rosservice://{each}:={self._name}")]

    def _await_service(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + max(_START_SECONDS, self._algorithm.timeout or 0)
        while not self._client.service_is_ready():
            if process.poll() is not None:
                raise RuntimeError(f"its command exited with status {process.returncode}")
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"its command offers no {self._service.type} at {self._service.name}"
                )
            time.sleep(0.05)
        # Under another profile or middleware, the node waits only briefly to discover this client.
        time.sleep(_MATCH_SECONDS)

    def _die_with_node(self, process: subprocess.Popen[bytes]) -> None:
        """The executor replaces a worker that ends, and so restarts the node."""
        status = process.wait()
        if not self._closing:
            if status < 0:
                # As a shell reports the signal that ended a program.
                status = 128 - status
            os._exit(status or 1)


def _activate_environment() -> None:
    """`python3` in a command means the virtual environment's, also if it was not activated."""
    programs, path = os.path.dirname(sys.executable), os.environ.get("PATH", "")
    if sys.prefix != sys.base_prefix and programs not in path.split(os.pathsep):
        os.environ["PATH"] = os.pathsep.join((programs, path))


def _pick(sources: dict[str, Any], source: str) -> Any:
    for name in sorted(sources, key=len, reverse=True):
        if source == name or source.startswith(f"{name}."):
            return ros_data.pick(sources[name], source[len(name) :])
    raise PayloadError(f"the request has no input for it, and its service needs '{source}'")


def _nested(flat: Any) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    tree: dict[str, Any] = {}
    for path, value in flat.items():
        *parents, leaf = path.split(".")
        branch = tree
        for name in parents:
            inner = branch.get(name, {})
            branch[name] = dict(ros_data.fields(inner) if ros_data.is_message(inner) else inner)
            branch = branch[name]
        branch[leaf] = value
    return tree
