"""Does a real camera get its results over poor Wi-Fi? A wait stands for the detector's work."""

from __future__ import annotations

import itertools
import os
import statistics
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.film_set import POINT, FilmSet
from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.plain_ros import DETECTOR_SECONDS
from benchmarks.fleet.rig import PATIENCE, ROBOT, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access, TestBed
from roboalloc_ros.model.file import loads

WIFI = Access(0.005, 20 * MBIT)
TOPICS = f"""
    subscribe: {{topic: image, type: sensor_msgs/msg/Image}}
    publish: {{topic: found, type: {POINT}}}"""
_DETECT = f"""
algorithms:
  detect:
    run: workload:wait
    params: {{name: detect}}
    workers: auto{TOPICS}
"""
_JPEG = "    compress: jpeg\n"
_RADIO = "radios: {hall: {shared_by: robot}}"
_ON_A_ROBOT_SECONDS = 0.4
_FRAGMENT_SECONDS = Path("/proc/sys/net/ipv4/ipfrag_time")
_ROBOTS = (ROBOT, "robot2", "robot3", "robot4")


def run(quick: bool) -> dict[str, Any]:
    if quick:
        return {"one robot": _one_robot(_JPEG, 3)}
    ways = itertools.product(("raw", "jpeg"), ("sensor", "reliable"))
    release = os.environ.get(workload.RELEASE_VARIABLE)
    return {
        "one robot": _one_robot(_JPEG, 20),
        **({"one robot, the release": _one_robot(_JPEG, 20, release)} if release else {}),
        "one robot, no compress": _one_robot("", 20),
        **{f"plain ROS, {coding}, {qos}": _plain_ros(coding, qos, 20) for coding, qos in ways},
        "four robots": _four_robots(),
    }


def work_on(machine: str) -> dict[str, str]:
    seconds = _ON_A_ROBOT_SECONDS if machine.startswith(ROBOT) else DETECTOR_SECONDS
    return {workload.variable("detect"): f"{seconds}"}


def _one_robot(compress: str, seconds: float, release: str = "") -> dict[str, Any]:
    with network({ROBOT: WIFI, "fog": Access()}) as bed, on_bed(bed, _DETECT + compress) as rig:
        rig.release = release
        film = _start(FilmSet(rig, bed), ["fog"], [ROBOT], seconds)
        return _clean_and_lossy(bed, seconds, film.watch if release else partial(_measured, film))


def _plain_ros(coding: str, qos: str, seconds: float) -> dict[str, Any]:
    """On a new network: the fragments of frames that an earlier way lost would hinder this one."""
    with network({ROBOT: WIFI, "fog": Access()}) as bed, on_bed(bed, _DETECT) as rig:
        with bed.inside("fog"):
            _FRAGMENT_SECONDS.write_text("3")  # as ROS's guide to tuning DDS advises
        film = FilmSet(rig, bed)
        film.start_node("fog", "detector", ROBOT, coding, qos)
        film.start_camera(ROBOT, coding, qos)
        film.first_result(time.monotonic())
        return _clean_and_lossy(bed, seconds, film.watch)


def _clean_and_lossy(
    bed: TestBed, seconds: float, measure: Callable[[float], dict[str, Any]]
) -> dict[str, Any]:
    figures = {}
    for loss in (0.0, LOSS):
        bed.set_loss(loss)
        time.sleep(seconds / 4)
        figures[f"loss {loss:.0%}"] = measure(seconds)
    return figures


def _four_robots() -> dict[str, Any]:
    machines = dict.fromkeys(_ROBOTS, Access(radio="hall")) | {"hall": Access(bandwidth=40 * MBIT)}
    servers = dict.fromkeys(("fog", "fog2"), Access())
    with network(machines | servers) as bed, on_bed(bed, _RADIO + _DETECT + _JPEG) as rig:
        return _measured(_start(FilmSet(rig, bed), list(servers), _ROBOTS, 30), 20)


def _start(film: FilmSet, servers: Sequence[str], robots: Sequence[str], settle: float) -> FilmSet:
    rig = film.rig
    rig.start("allocator")
    for count, name in enumerate((*servers, *robots), start=1):
        tier = "robot" if name in robots else "fog"
        rig.start(name, work_on(name), tier=tier, type=f"any {tier}")
        rig.await_ready(count)
    rig.remote.status(PATIENCE, lambda now: len(now.map.predictions) == len(robots))
    for robot in robots:
        film.start_camera(robot)
    film.first_result(time.monotonic())
    time.sleep(settle)
    return film


def _measured(film: FilmSet, seconds: float) -> dict[str, Any]:
    """The predictions are read before the timing."""
    remote = film.rig.remote
    fleet, load = remote.status(0), remote.load
    coded = loads(remote.snapshot(True, PATIENCE)).algorithms["detect"].coded
    robots = [each for each in fleet.machines if each.tier == "robot"]
    return film.watch(seconds) | {
        "predicted_results_a_second": sum(each.predicted_rate for each in load.robots),
        "predicted_response": statistics.fmean(each.predicted_seconds for each in robots),
        "response": statistics.fmean(
            each.measured_seconds for each in remote.status(0).machines if each.tier == "robot"
        ),
        "hosts": [route["detect"] for route in fleet.map.routes.values()],
        "coded_bytes": coded["input"].size,
        "bottleneck": load.bottleneck,
        "further_maps": remote.status(0).map.epoch - fleet.map.epoch,
    }
