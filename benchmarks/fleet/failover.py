"""How long does a robot wait for an answer, when its host is killed or cut off?"""

from __future__ import annotations

import random
import threading
import time
from collections.abc import Callable
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, hosts_of, network, on_bed
from benchmarks.fleet.testbed import Access
from roboalloc_ros.errors import FleetError

PROBLEM = """
machines: {robot: {tier: robot}, fog: {tier: fog}, cloud: {tier: cloud}}
algorithms:
  shrink: {run: "workload:shrink", params: {rounds: 5000}}
  left: {run: "workload:digest", after: shrink, params: {rounds: 20000}}
  right: {run: "workload:digest", after: shrink}
  join: {run: "workload:join", after: [left, right]}
"""
SIZE = 20_000
_UNLOAD_SECONDS = 6.0


def expected(data: bytes) -> str:
    small = workload.shrink(data)
    return workload.join(workload.digest(small, 20_000), workload.digest(small))


def machines(loss: float = 0.0) -> dict[str, Access]:
    return {
        ROBOT: Access(0.005, 5e6, loss),
        "fog": Access(loss=loss),
        "cloud": Access(0.020, 12.5e6, loss),
    }


def run(quick: bool) -> dict[str, Any]:
    waits: dict[str, list[float]] = {"killed": [], "partitioned": []}
    chance = random.Random(0)
    with network(machines()) as bed, on_bed(bed, PROBLEM) as rig:
        rig.form()
        rig.place("fog")
        rig.supervisor.kill("allocator")
        for _ in range(1 if quick else 5):
            waits["killed"].append(_longest_wait(rig, lambda: rig.supervisor.kill("fog"), chance))
            rig.start("fog")
            waits["partitioned"].append(_longest_wait(rig, lambda: bed.partition("fog"), chance))
            bed.partition("fog", cut=False)
    return waits


def _longest_wait(rig: Rig, mishap: Callable[[], None], chance: random.Random) -> float:
    """Requests follow each other. The robot has unloaded its own copies when the mishap comes."""
    _serve_until(rig, {"fog"})
    unloaded = time.monotonic() + _UNLOAD_SECONDS
    while time.monotonic() < unloaded:
        _serve_until(rig, {"fog"})
    timer = threading.Timer(chance.uniform(0, 0.1), mishap)
    timer.start()
    longest = _serve_until(rig, {ROBOT})
    timer.join(PATIENCE)
    return longest


def _serve_until(rig: Rig, hosts: set[str]) -> float:
    data, longest, deadline = workload.picture(SIZE), 0.0, time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        seconds, answer = rig.timed({"shrink": data})
        longest = max(longest, seconds)
        if answer.results["join"] != expected(data):
            raise FleetError("an answer was wrong")
        if hosts_of(answer) == hosts:
            return longest
    raise FleetError(f"requests never came to run on {hosts}")
