"""What does a remote algorithm that does nothing cost, beside a bare service echo?

The echo makes one ROS round trip. A request makes two, and one more to a worker. With small
payloads much of the time goes to waking threads, which varies with the computer's load, so compare
only runs that took turns.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.rig import PATIENCE, Rig, on_loopback
from roboalloc_ros.launching.processes import Process

PROBLEM = """
machines: {robot: {tier: robot}, fog: {tier: fog}}
algorithms: {same: {run: "workload:same", sample: "workload:small", allowed: fog}}
"""
_CALLS = {32: 200, 64_000: 200, 2**20: 20, 6 * 2**20: 6}
_ECHO = (sys.executable, "-m", "benchmarks.fleet.echo")


def run(quick: bool) -> list[dict[str, Any]]:
    """Rounds of the two alternate, so that both meet the same state of the computer."""
    rows = []
    with on_loopback(PROBLEM) as rig:
        rig.form()
        rig.supervisor.start([Process("echo", (*_ECHO, "server"))])
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen((*_ECHO, "client"), text=True, **pipes) as echo:
            assert echo.stdin and echo.stdout
            for size, calls in _CALLS.items():
                payload, bare, ours = workload.picture(size), list[float](), []
                for _ in range(1 if quick else 5):
                    print(size, calls, file=echo.stdin, flush=True)
                    bare += map(float, echo.stdout.readline().split())
                    ours += [_seconds(rig, payload) for _ in range(calls)]
                echoed = statistics.median(bare)
                served, inside = map(statistics.median, zip(*ours, strict=True))
                ratios = {"ratio": served / echoed, "ratio_from_the_executor": inside / echoed}
                rows.append({"bytes": size, "echo": echoed, "roboalloc": served, **ratios})
            echo.communicate(timeout=PATIENCE)
    return rows


def _seconds(rig: Rig, payload: bytes) -> tuple[float, float]:
    """As the client sees it, and as the robot's executor does."""
    seconds, answer = rig.timed({"same": payload})
    return seconds, answer.seconds
