"""Do the allocator and the machines grow, as one map follows another?"""

from __future__ import annotations

import logging
import random
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import psutil

from benchmarks.fleet.rig import PATIENCE, Rig, on_loopback
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.wire.messages import Order, Pin

log = logging.getLogger(__name__)

PROBLEM = """
machines: {robot: {tier: robot}, fog: {tier: fog}, cloud: {tier: cloud}}
algorithms:
  shrink: {run: "workload:shrink", sample: "workload:small"}
  digest: {run: "workload:digest", after: shrink}
  join: {run: "workload:join", after: digest}
"""
_ALGORITHMS = ("shrink", "digest", "join")
_HOSTS = ("requester", "fog", "cloud")
_READINGS = 20  # enough to tell a plateau from a slope
_ORDERS_AT_ONCE = 2  # so that the allocator never waits for the next


def run(quick: bool) -> dict[str, Any]:
    """Each map pins every algorithm to a host by chance, and is followed by a request."""
    maps = 20 if quick else 10_000
    with on_loopback(PROBLEM) as rig:
        rig.form(automatic=True)
        began = time.monotonic()
        readings = list(_soak(rig, maps))
        seconds = time.monotonic() - began
    counts = [count for count, _ in readings]
    series = {name: [held[name] for _, held in readings] for name in readings[0][1]}
    return {
        "maps": counts,
        "seconds": seconds,
        "resident_bytes": series,
        "bytes_per_map_in_second_half": {
            name: _late_slope(counts, each) for name, each in series.items()
        },
    }


def _soak(rig: Rig, maps: int) -> Iterator[tuple[int, dict[str, int]]]:
    """The number of maps so far, and the resident memory of each process, without its workers."""
    processes = {name: psutil.Process(each.pid) for name, each in rig.supervisor.running.items()}
    step = maps // _READINGS
    with ThreadPoolExecutor(_ORDERS_AT_ONCE) as threads:
        for count in range(0, maps + 1, step):
            list(threads.map(lambda seed: _remap(rig, seed), range(max(count - step, 0), count)))
            held = {name: each.memory_info().rss for name, each in processes.items()}
            log.info("after %d maps: %s", count, held)
            yield count, held


def _remap(rig: Rig, seed: int) -> None:
    chance = random.Random(seed)
    pins = tuple(Pin(name, chance.choice(_HOSTS)) for name in _ALGORITHMS)
    verdict = rig.remote.reallocate(Order(pins=pins, clear_pins=True), PATIENCE)
    if not verdict.success:
        raise FleetError(verdict.message)
    rig.timed({"shrink": bytes(100)})


def _late_slope(counts: list[int], held: list[int]) -> float:
    half = len(counts) // 2
    return statistics.linear_regression(counts[half:], held[half:]).slope
