"""Does a fleet that declares nothing serve its cameras? Waits stand for the work.

The cameras have exactly one rate, so their random phases stay for the whole run, and the age
depends on how often their frames then meet.
"""

from __future__ import annotations

import contextlib
import random
import time
from pathlib import Path
from typing import Any

from benchmarks.fleet.rig import PATIENCE, Rig, on_loopback
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.examples.streaming import fleet
from roboalloc_ros.examples.streaming.cameras import Cameras, throughput
from roboalloc_ros.examples.streaming.stages import WAIT_VARIABLE
from roboalloc_ros.fleet.base.names import DEFAULT_NAMESPACE
from roboalloc_ros.model.routes import served_by

_TARGET_RATE, _TARGET_AGE = 56, 0.1
_WINDOW_SECONDS = 3.0
_PROBLEM = Path(fleet.PROBLEM).read_text()


def run(quick: bool) -> dict[str, Any]:
    return {
        "six_robots": _six_robots(*((15, 5) if quick else (30, 120))),
        "far_stage": _far_stage(0, quick),
        "far_stage_one_frame_at_a_time": _far_stage(1, quick),
    }


def _six_robots(settle: float, watch: float) -> dict[str, Any]:
    with on_loopback(_PROBLEM) as rig, contextlib.closing(Cameras(fleet.ROBOTS)) as cameras:
        rig.start("allocator")
        rig.supervisor.start(fleet.machines("", DEFAULT_NAMESPACE))
        rig.remote.status(
            PATIENCE, lambda now: len(now.machines) == len(fleet.WAITS) and is_formed(now)
        )
        began = time.monotonic()
        for robot in fleet.ROBOTS:
            cameras.set_rate(robot, fleet.RATE, random.random() / fleet.RATE)
        time.sleep(settle)
        settled = rig.remote.status(0).map
        time.sleep(watch)
        got = throughput(cameras.sightings, began + settle, began + settle + watch)
        figures = {
            "hosts": {
                host: len(robots) for host, robots in served_by(settled.routes, "detect").items()
            },
            "seconds_to_target": _first_on_target(cameras, began, began + settle + watch),
            "results_a_second": got.rate,
            "age_seconds": got.age,
            "further_maps": rig.remote.status(0).map.epoch - settled.epoch,
        }
        return figures | _stop_four(rig, cameras)


def _first_on_target(cameras: Cameras, began: float, end: float) -> float | None:
    """The start of the first three seconds in which rate and age are both on target."""
    for second in range(int(end - began - _WINDOW_SECONDS)):
        got = throughput(cameras.sightings, began + second, began + second + _WINDOW_SECONDS)
        if got.rate >= _TARGET_RATE and got.age <= _TARGET_AGE:
            return second
    return None


def _stop_four(rig: Rig, cameras: Cameras) -> dict[str, Any]:
    """Two cameras on the cloud go on, and all others stop."""
    before = rig.remote.status(0).map
    going_on, began = served_by(before.routes, "detect")["cloud"][:2], time.monotonic()
    for robot in set(fleet.ROBOTS).difference(going_on):
        cameras.set_rate(robot, 0)
    after = rig.remote.status(PATIENCE, lambda now: now.map.epoch > before.epoch).map
    moved = [name for name, route in after.routes.items() if route != before.routes[name]]
    return {
        "after_four_cameras_stop": {"seconds": time.monotonic() - began, "robots_moved": len(moved)}
    }


def _far_stage(frames_in_flight: int, quick: bool) -> dict[str, float]:
    """A 30 Hz camera, and a 10 ms stage that is 50 ms away."""
    settle, watch = (3, 3) if quick else (5, 20)
    with on_loopback(_PROBLEM) as rig, contextlib.closing(Cameras(["robot"])) as cameras:
        rig.start("allocator")
        rig.start("robot", {WAIT_VARIABLE: "0.4"}, frames_in_flight=frames_in_flight)
        rig.start("fog", {WAIT_VARIABLE: "0.01"}, tier="fog", emulate_latency=0.05)
        rig.remote.status(PATIENCE, lambda now: len(now.machines) == 2 and is_formed(now))
        began = time.monotonic()
        cameras.set_rate("robot", 30)
        time.sleep(settle + watch)
        got = throughput(cameras.sightings, began + settle, began + settle + watch)
        return {"results_a_second": got.rate, "age_seconds": got.age}
