"""Does a quick task keep its pace beside others: on a robot, on a full link, and on full cores?"""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.launching.processes import Process

_VGA, _SCAN, _FRAME, _SMALL = 921_600, 3_000, 400_000, 200
_WIFI = Access(latency=0.004, bandwidth=20 * MBIT)
_SETTLE_SECONDS = 20.0  # for the first measurements, and the map that follows from them
_ON_TIME_SECONDS = 0.05
_PRIORITIES = {"priority": "priority: 1", "no_priority": ""}


class Sensor(NamedTuple):
    """A topic, and the algorithms that take it. Each publishes under its own name."""

    topic: str
    rate: float
    size: int
    takers: tuple[str, ...]


def run(quick: bool) -> dict[str, Any]:
    seconds = 8.0 if quick else 35.0  # longer than the time between two probes of a busy link
    return {
        "three_tasks": _three_tasks("{algorithms: caption, rate: 0.5 Hz}", seconds),
        "as_one_task": _three_tasks("{algorithms: [check, caption, nearest]}", seconds),
        "full_link": {name: _full_link(keys, seconds) for name, keys in _PRIORITIES.items()},
        "full_cores": {name: _full_cores(keys, seconds) for name, keys in _PRIORITIES.items()},
        "full_quota": {name: _full_cores(keys, seconds, 1.0) for name, keys in _PRIORITIES.items()},
    }


def _three_tasks(task: str, seconds: float) -> dict[str, Any]:
    work = {"check": (0.015, ""), "caption": (0.9, ""), "nearest": (0.002, "")}
    sensors = (
        Sensor("image", 30, _VGA, ("check", "caption")),
        Sensor("scan", 10, _SCAN, ("nearest",)),
    )
    with _fleet(work, f"slow: {task}", sensors, Access()) as rig:
        return _watch(rig, sensors, seconds)


def _full_link(keys: str, seconds: float) -> dict[str, Any]:
    """The frames ask for 160% of the link."""
    work = {"steer": (0.001, "allowed: fog"), "record": (0.005, "allowed: fog")}
    sensors = Sensor("goal", 20, _SMALL, ("steer",)), Sensor("image", 10, _FRAME, ("record",))
    with _fleet(work, f"urgent: {{algorithms: steer, {keys}}}", sensors, _WIFI) as rig:
        figures = _watch(rig, sensors, seconds)
    share = figures["record"]["results_a_second"] * _FRAME / _WIFI.bandwidth
    return {**figures, "frames_share_of_the_link": share}


def _full_cores(keys: str, seconds: float, quota: float = 0.0) -> dict[str, Any]:
    """The server has one core, or that `quota`. One task asks for 45% of it, and one for 155%."""
    work = {"check": (0.015, "allowed: fog"), "map": (0.155, "allowed: fog, workers: 4")}
    sensors = Sensor("image", 30, _SCAN, ("check",)), Sensor("scan", 10, _SCAN, ("map",))
    with _fleet(work, f"urgent: {{algorithms: check, {keys}}}", sensors, Access(), 1, quota) as rig:
        return _watch(rig, sensors, seconds)


@contextlib.contextmanager
def _fleet(
    work: Mapping[str, tuple[float, str]],
    task: str,
    sensors: Sequence[Sensor],
    access: Access,
    cores: int = 0,
    quota: float = 0.0,
) -> Iterator[Rig]:
    """`work` has each algorithm's seconds of computing and further keys; `cores` are the fog's."""
    entries = (_entry(name, x.topic, *work[name]) for x in sensors for name in x.takers)
    machines = "machines: {robot: {tier: robot}, fog: {tier: fog}}"
    problem = "\n".join(
        ["objective: time", machines, f"tasks: {{{task}}}", "algorithms:", *entries]
    )
    with network({ROBOT: access, "fog": Access(cpu=quota)}) as bed, on_bed(bed, problem) as rig:
        last_cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cores:]))
        rig.start("allocator")
        rig.start(ROBOT)
        rig.start("fog", wrapper=() if quota else ("taskset", "--cpu-list", last_cores))
        rig.remote.status(PATIENCE, is_formed)
        for topic, rate, size, takers in sensors:
            words = (sys.executable, "-m", "benchmarks.fleet.sensor", ROBOT, topic, rate, size)
            rig.supervisor.start([Process(topic, (*bed.prefix(ROBOT), *map(str, words), *takers))])
        time.sleep(_SETTLE_SECONDS)
        yield rig


def _entry(name: str, topic: str, seconds: float, keys: str) -> str:
    code = f"run: 'workload:busy', params: {{seconds: {seconds}}}"
    taken = f"subscribe: {{topic: {topic}, type: sensor_msgs/msg/Image}}"
    given = f"publish: {{topic: {name}, type: geometry_msgs/msg/PointStamped}}"
    return f"  {name}: {{{code}, {taken}, {given}, {keys}}}"


def _watch(rig: Rig, sensors: Sequence[Sensor], seconds: float) -> dict[str, Any]:
    """The fate of the messages that are sent in that time. One with no result counts as late."""
    start = time.monotonic()
    time.sleep(seconds + 3)
    hosts, figures = rig.remote.status(0).map.hosts, {}
    for sensor in sensors:
        rows = [line.split() for line in rig.supervisor.log_of(sensor.topic).splitlines()[:-1]]
        rows = [row for row in rows if row and row[0] in (sensor.topic, *sensor.takers)]
        timely = [
            (n, float(t), float(age)) for n, t, age in rows if 0 <= float(t) - start < seconds
        ]
        sent = {stamp for name, stamp, _ in timely if name == sensor.topic}
        for taker in sensor.takers:
            stamps = [stamp for name, stamp, _ in timely if name == taker]
            ages = np.array([age for name, _, age in timely if name == taker] or [np.nan])
            figures[taker] = {
                "host": hosts[taker],
                "results_a_second": len(stamps) / seconds,
                "share_answered": len(sent.intersection(stamps)) / len(sent),
                "repeated_or_mislabelled": len(stamps) - len(sent.intersection(stamps)),
                "share_within_50_ms": float((ages <= _ON_TIME_SECONDS).sum()) / len(sent),
                "age": float(ages.mean()),
                "age_p95": float(np.percentile(ages, 95)),
            }
    return figures
