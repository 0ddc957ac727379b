"""What does a remote algorithm that does nothing cost, beside a bare service echo?"""

from __future__ import annotations

import statistics
import subprocess
import sys
from typing import Any

from benchmarks.fleet.rig import PATIENCE, on_loopback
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
                payload, bare, ours = bytes(size), list[float](), list[float]()
                for _ in range(1 if quick else 5):
                    print(size, calls, file=echo.stdin, flush=True)
                    bare += map(float, echo.stdout.readline().split())
                    ours += [rig.timed({"same": payload})[0] for _ in range(calls)]
                echoed, served = statistics.median(bare), statistics.median(ours)
                rows.append(
                    {"bytes": size, "echo": echoed, "roboalloc": served, "ratio": served / echoed}
                )
            echo.communicate(timeout=PATIENCE)
    return rows
