"""How long do a machine and the allocator take to end on a signal, under load?"""

from __future__ import annotations

import signal
import time
from typing import Any

from benchmarks.fleet.overhead import PROBLEM
from benchmarks.fleet.rig import ROBOT, on_loopback


def run(quick: bool) -> dict[str, Any]:
    """Seconds until the process and all its children are gone, with 6 MiB requests under way."""
    seconds = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        for name in (ROBOT,) if quick else (ROBOT, "fog", "allocator"):
            with on_loopback(PROBLEM) as rig:
                rig.form()
                requests = [rig.client.submit({"same": bytes(6 << 20)}) for _ in range(12)]
                requests[0].result()
                began = time.monotonic()
                rig.supervisor.stop(name, number=number)
                seconds[f"{name} {number.name}"] = time.monotonic() - began
    return seconds
