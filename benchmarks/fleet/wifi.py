"""Does a real camera get its results over poor Wi-Fi? A wait stands for the detector's work.

With Linux's default `ipfrag_time`, plain ROS gives under 2 results a second once packets are lost.
With JPEG by hand the camera makes the JPEG itself, while roboalloc's raw frames first cross to the
executor.
"""

from __future__ import annotations

import itertools
import os
import statistics
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.fleet import weather, workload
from benchmarks.fleet.film_set import POINT, FilmSet
from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.plain_ros import DETECTOR_SECONDS
from benchmarks.fleet.rig import PATIENCE, ROBOT, afresh, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access, TestBed
from roboalloc_ros.errors import FleetError
from roboalloc_ros.model.file import loads

WIFI = Access(0.005, weather.BANDWIDTH)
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
_PACKET_COUNTS = Path("/proc/thread-self/net/snmp")
_CONGESTION_CONTROL = Path("/proc/sys/net/ipv4/tcp_congestion_control")
_LEAST_TCP_SHARE = 0.8  # with frames in shared memory, discovery would be most of the packets
_SECONDS = 10  # the whole run stays under nine minutes
_UDP = "UDPv4"
# As Fast DDS's manual advises: a frame fits one message, and is dropped whole if the socket is
# full. A larger socket would only hold older frames.
_TUNED = "LARGE_DATA?max_msg_size={0}&sockets_size={0}&non_blocking=true&tcp_negotiation_timeout=50"
_LARGE_DATA = {"raw": _TUNED.format("1MB"), "jpeg": _TUNED.format("100KB")}
_ROBOTS = (ROBOT, "robot2", "robot3", "robot4")


def run(quick: bool) -> dict[str, Any]:
    if quick:
        return {"one robot": _one_robot(_JPEG, 3)}
    release = os.environ.get(workload.RELEASE_VARIABLE)
    figures = {"one robot, the release": _one_robot(_JPEG, _SECONDS, release)} if release else {}
    for name, compress in (("one robot", _JPEG), ("one robot, no compress", "")):
        figures[name] = _one_robot(compress, _SECONDS, is_also_pinned=True)
    for coding, qos in itertools.product(("raw", "jpeg"), ("sensor", "reliable")):
        # Side by side, the two meet the same state of the computer.
        ways = (partial(_plain_ros, coding, qos, each) for each in (_UDP, _LARGE_DATA[coding]))
        names = (f"plain ROS, {coding}, {qos}", f"plain ROS, LARGE_DATA, {coding}, {qos}")
        figures |= zip(names, afresh(*ways), strict=True)
    return figures | {"four robots": _four_robots()}


def work_on(machine: str) -> dict[str, str]:
    seconds = _ON_A_ROBOT_SECONDS if machine.startswith(ROBOT) else DETECTOR_SECONDS
    return {workload.variable("detect"): f"{seconds}"}


def _one_robot(
    compress: str, seconds: float, release: str = "", is_also_pinned: bool = False
) -> dict[str, Any]:
    """Pinned to the fog, it cannot avoid the link, and so its transport alone is measured."""
    with network({ROBOT: WIFI, "fog": Access()}) as bed, on_bed(bed, _DETECT + compress) as rig:
        rig.release = release
        film = _start(FilmSet(rig, bed), ["fog"], [ROBOT], seconds)
        measure = film.watch if release else partial(_measured, film)
        figures = weather.under_losses(bed, (0.0, LOSS), partial(measure, seconds))
        if is_also_pinned:
            bed.set_loss(0.0)
            rig.place("fog")
            figures["pinned to the fog"] = weather.in_all(bed, film.watch)
        return figures


def _plain_ros(coding: str, qos: str, transports: str) -> dict[str, Any]:
    """On a new network: the fragments of frames that an earlier way lost would hinder this one."""
    with network({ROBOT: WIFI, "fog": Access()}) as bed, on_bed(bed, _DETECT) as rig:
        with bed.inside("fog"):
            _FRAGMENT_SECONDS.write_text("3")  # as ROS's guide to tuning DDS advises
        film = FilmSet(rig, bed, transports)
        film.start_node("fog", "detector", ROBOT, coding, qos)
        film.start_camera(ROBOT, coding, qos)
        film.first_result(time.monotonic())
        figures = weather.in_all(bed, film.watch)
        return figures if transports == _UDP else figures | _proof_of_tcp(bed)


def _proof_of_tcp(bed: TestBed) -> dict[str, Any]:
    """By the kernel's count of the packets that reached the fog. Discovery takes a few by UDP."""
    with bed.inside("fog"):
        rows = [line.split() for line in _PACKET_COUNTS.read_text().splitlines()]
        congestion_control = _CONGESTION_CONTROL.read_text().strip()
    counts = {
        x[0]: dict(zip(x, y, strict=True)) for x, y in zip(rows[::2], rows[1::2], strict=True)
    }
    share = int(counts["Tcp:"]["InSegs"]) / int(counts["Ip:"]["InDelivers"])
    if share < _LEAST_TCP_SHARE:
        raise FleetError(f"with LARGE_DATA, only {share:.0%} of the fog's packets came by TCP")
    return {"share_by_tcp": share, "congestion_control": congestion_control}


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
