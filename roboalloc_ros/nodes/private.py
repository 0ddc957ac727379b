"""A hidden node with a thread of its own, for programs that talk to a fleet."""

from __future__ import annotations

import atexit
import contextlib

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.bare import bare
from roboalloc_ros.nodes.spinner import Spinner


class PrivateNode:
    """A hidden node that spins by itself, so waiting on it never blocks the caller's executor.

    With no context, it makes its own.
    """

    def __init__(
        self, purpose: str, context: Context | None = None, domain: int | None = None
    ) -> None:
        self._own_context = None if context else Context()
        tuning = contextlib.nullcontext() if context else middleware.tuned()
        with tuning:
            try:
                if self._own_context:
                    options = SignalHandlerOptions.NO
                    rclpy.init(
                        args=[],
                        context=self._own_context,
                        domain_id=domain,
                        signal_handler_options=options,
                    )
                self.node = Node(
                    f"_roboalloc_{purpose}_{new_instance()}",
                    context=context or self._own_context,
                    use_global_arguments=False,
                    **bare(),
                )
            except RuntimeError as error:
                raise FleetError(f"ROS cannot start: {error}") from None
        self.loop = Loop()
        self.spinner = Spinner(self.node, self.loop)
        self.spinner.start()
        # A thread that waits in the middleware while Python exits would abort the process.
        atexit.register(self.close)

    def close(self) -> None:
        if self.loop.stopped:
            return
        atexit.unregister(self.close)
        self.loop.close()
        self.spinner.join()
        self.node.destroy_node()
        if self._own_context:
            self._own_context.try_shutdown()
