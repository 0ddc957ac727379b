"""Notice the end of a node whose command goes on, as a launch file does."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Collection

from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.fleet.workers.stages import StageLostError
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.knocker import FOR_CRASHES, Knocker
from roboalloc_ros.nodes.hosting.patience import wait_a_while

_ANSWER_SECONDS = 0.4  # far longer than a node at rest needs
_BUSY_ANSWER_SECONDS = 30.0  # another process of the command may never rest


class CrashWatch:
    """A process may end because its job is done. So when one has, the `nodes` are knocked at."""

    def __init__(
        self, guest: Guest, endpoints: Endpoints, nodes: list[str], fed: Collection[str]
    ) -> None:
        self._guest = guest
        self._endpoints = endpoints
        self._fed = fed
        self._family = guest.process.family()
        self._knocker = Knocker(guest.node, nodes, FOR_CRASHES)
        self._knocked = math.inf
        self._has_lost_any = False
        self._lock = threading.Lock()
        wait_a_while(guest, _ANSWER_SECONDS, self._knocker.is_ready)
        self._knocker.knock()

    def check(self) -> None:
        with self._lock:
            if self._is_unanswered() or self._is_unheard():
                fault = self._guest.process.fault("a process of its command has ended")
                raise StageLostError(fault)

    def _is_unanswered(self) -> bool:
        if self._knocker.is_answered():
            self._knocked = math.inf
        living = list(filter(is_running, self._family))
        if len(living) < len(self._family) and self._knocked == math.inf:
            self._family, self._has_lost_any = living, True
            self._knocker.give_up_unanswered()
            self._knocker.knock()
            self._knocked = time.monotonic()
        waited = time.monotonic() - self._knocked
        is_idle = waited > _ANSWER_SECONDS and self._guest.activity.is_at_rest()
        return is_idle or waited > _BUSY_ANSWER_SECONDS

    def _is_unheard(self) -> bool:
        """For nodes that answer no knocks. DDS takes some 20 s to miss one."""
        return self._has_lost_any and not any(map(self._endpoints.readers, self._fed))
