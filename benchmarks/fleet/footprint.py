"""What does a robot pay for its agent and executor: when idle, and after many requests?"""

from __future__ import annotations

import functools
import os
import socket
import time
from typing import Any

import psutil

from benchmarks.fleet import failover
from benchmarks.fleet.rig import ROBOT, afresh, on_loopback
from benchmarks.fleet.workload import RELEASE_VARIABLE


def run(quick: bool) -> dict[str, Any]:
    """With a release to compare with, both fleets run side by side."""
    if not (release := os.environ.get(RELEASE_VARIABLE)):
        return _measure(quick, "")
    ours, theirs = afresh(*(functools.partial(_measure, quick, each) for each in ("", release)))
    return ours | {"release": theirs}


def _measure(quick: bool, release: str) -> dict[str, Any]:
    """Counts the process and its two helpers: the fork server and the resource tracker."""
    idle, requests = (3, 200) if quick else (60, 10_000)
    with on_loopback(
        failover.PROBLEM.replace("rounds: 20000", "").replace("rounds: 5000", "")
    ) as rig:
        rig.release = release
        rig.form(automatic=True, allocator={} if release else {"metrics_port": free_port()})
        rig.place("fog")

        def serve(count: int) -> None:
            for _ in range(count):
                rig.timed({"shrink": bytes(failover.SIZE)})

        main = psutil.Process(rig.supervisor.running[ROBOT].pid)
        serve(requests // 4)
        time.sleep(idle / 10)
        family = [main, *main.children()]
        used = _processor_seconds(family)
        time.sleep(idle)
        share = (_processor_seconds(family) - used) / idle
        resident = [_resident(family)]
        for _ in range(2):
            serve(requests)
            time.sleep(idle / 10)
            resident.append(_resident(family))
        return {
            "idle_core_share": share,
            "requests_per_batch": requests,
            "bytes_before_and_after_each_batch": resident,
        }


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def _processor_seconds(family: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in family)


def _resident(family: list[psutil.Process]) -> int:
    return sum(process.memory_info().rss for process in family)
