"""What does a link that loses 2% of its packets cost small requests, and large payloads?

The payloads are random, so that compression does not shrink them. On the far link, the bytes on the
wire include the fleet's own messages and probes.
"""

from __future__ import annotations

import statistics
import time
from pathlib import Path
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.rig import ROBOT, Rig, hosts_of, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access

PROBLEM = """
machines: {robot: {tier: robot}, fog: {tier: fog}}
algorithms: {cut: {run: "workload:first_bytes", sample: "workload:small_order", allowed: fog}}
"""
LOSS = 0.02
_REQUEST_BYTES, _PAUSE_SECONDS = 40_000, 0.02
_LINKS = {
    "quick": Access(0.005, 100 * MBIT),
    "Wi-Fi": Access(0.005, 20 * MBIT),
    "far and slow": Access(0.3, 1 * MBIT),
}


def run(quick: bool) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name in ["quick"] if quick else _LINKS:
        link = _LINKS[name]
        with network({ROBOT: link, "fog": Access()}) as bed, on_bed(bed, PROBLEM) as rig:
            rig.form()
            figures[name] = {}
            for loss in (0.0, LOSS):
                bed.set_loss(loss)
                figures[name][f"loss {loss:.0%}"] = _figures(rig, link, quick)
    return figures


def _figures(rig: Rig, link: Access, quick: bool) -> dict[str, Any]:
    is_slow = link.bandwidth < 10 * MBIT
    sizes = (2**18,) if is_slow else (2**20, 6 * 2**20)
    return {
        "requests": _requests(rig, 40 if quick or is_slow else 600),
        "payloads": [_there_and_back(rig, size) for size in sizes * (1 if quick else 2)],
    }


def _requests(rig: Rig, count: int) -> dict[str, float]:
    order, times = {"data": workload.picture(_REQUEST_BYTES), "count": 32}, []
    for _ in range(count):
        time.sleep(_PAUSE_SECONDS)
        times.append(rig.timed({"cut": order})[0])
    return {"median": statistics.median(times), "p95": statistics.quantiles(times, n=20)[-1]}


def _there_and_back(rig: Rig, size: int) -> dict[str, Any]:
    payload, before = workload.picture(size), _bytes_on_the_wire()
    seconds, answer = rig.timed({"cut": {"data": payload, "count": size}})
    return {
        "bytes": size,
        "seconds": seconds,
        "traffic": (_bytes_on_the_wire() - before) / (2 * size),
        "intact": answer.results["cut"] == payload and hosts_of(answer) == {"fog"},
        "attempts": answer.attempts,
    }


def _bytes_on_the_wire() -> int:
    """Both ways, on the robot's link."""
    lines = Path("/proc/thread-self/net/dev").read_text().splitlines()
    figures = next(line for line in lines if "eth0:" in line).partition(":")[2].split()
    return int(figures[0]) + int(figures[8])
