"""A hidden node with a thread of its own, for programs that talk to a fleet."""

from __future__ import annotations

import atexit
import contextlib

from rclpy.context import Context
from rclpy.node import Node

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.nodes import middleware, own_process
from roboalloc_ros.nodes.base.bare import bare
from roboalloc_ros.nodes.base.spinner import Spinner

# An operator's computer is seldom among the fleet's static peers, so nobody looks for it.
_SOUGHT_BY_A_VISITOR = 32


class PrivateNode:
    """A hidden node that spins by itself, so waiting on it never blocks the caller's executor.

    With no context, it makes its own. It leaves a user's process as it was: see own_process.py.
    """

    def __init__(
        self, purpose: str, context: Context | None = None, domain: int | None = None
    ) -> None:
        self._own_context = None if context else Context()
        try:
            with middleware.telling_why() if context else _joining(domain):
                if self._own_context:
                    # The first context to set up logging fixes it for the user's nodes too.
                    self._own_context.init([], initialize_logging=False, domain_id=domain)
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


def _joining(domain: int | None) -> contextlib.AbstractContextManager[None]:
    if own_process.is_claimed():
        return middleware.tuned(domain, least_sought=_SOUGHT_BY_A_VISITOR)
    return middleware.untouched(domain)
