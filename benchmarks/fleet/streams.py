"""Does every message arrive, how late, and how long does a move of state stop results?"""

from __future__ import annotations

import contextlib
import itertools
import shutil
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.fleet import counting_node
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access, TestBed
from roboalloc_ros.errors import FleetError
from roboalloc_ros.launching.processes import Process

_WIFI = Access(latency=0.004, bandwidth=20 * MBIT)
_CABLE = Access(bandwidth=100 * MBIT)
_LOSS, _CUT_SECONDS, _CUT_PERIOD = 0.02, 2.0, 60.0
_STATE_BYTES = 10_000_000
_SETTLE_SECONDS = 5.0

_EVERY = "qos: reliable, deliver: all"
_IMU = f"{{topic: imu, type: sensor_msgs/msg/Imu, {_EVERY}}}"
_SCAN = f"{{topic: scan, type: sensor_msgs/msg/LaserScan, {_EVERY}}}"
_POINT = "type: geometry_msgs/msg/PointStamped"
_CODE = {
    "streamed": f"""
    subscribe: [{_IMU}, {_SCAN}]
    node:
      command: [{sys.executable}, counting_node.py, "SIZE", "{{state_folder}}/tally"]
      mode: stream
      feed: {{/imu: input.imu, /scan: input.scan}}
      result: {{topic: /streamed, {_POINT}}}""",
    "called": f"""
    subscribe: {_IMU}
    run: counting_node:Tally
    params: {{size: SIZE}}""",
}


class Row(NamedTuple):
    """A message or a result, when it was sent and heard, and how many its code had seen."""

    topic: str
    number: int
    sent: float
    heard: float
    seen: float


def run(quick: bool) -> dict[str, Any]:
    return {
        "delay": _delay(5.0 if quick else 30.0),
        "moves": {name: _moves(name, 2 if quick else 6) for name in _CODE},
        "loss_and_cuts": _loss_and_cuts(20.0 if quick else 600.0),
    }


def _loss_and_cuts(seconds: float) -> dict[str, Any]:
    with _fleet(list(_CODE), _WIFI) as (bed, rig):
        bed.set_loss(_LOSS)
        start, cuts = time.monotonic(), max(round(seconds / _CUT_PERIOD), 1)
        for _ in range(cuts):
            time.sleep((seconds / cuts - _CUT_SECONDS) / 2)
            bed.partition(ROBOT)
            time.sleep(_CUT_SECONDS)
            bed.partition(ROBOT, cut=False)
            time.sleep((seconds / cuts - _CUT_SECONDS) / 2)
        end = time.monotonic()
        time.sleep(_SETTLE_SECONDS)
        findings = [each.message for each in rig.remote.status(0).findings]
        figures = {name: _fate(rig, name, start, end) for name in _CODE}
    return {"seconds": end - start, "cuts": cuts, **figures, "findings": findings}


def _delay(seconds: float) -> dict[str, Any]:
    """From a message to its result. The rival is the same node on the fog, in plain ROS."""

    def watch(rig: Rig) -> dict[str, Any]:
        start = time.monotonic()
        time.sleep(seconds + 1)
        return _fate(rig, "streamed", start, start + seconds)

    with _fleet(["streamed"], _WIFI) as (_, rig):
        hosted = watch(rig)
    with _plain(_WIFI, 0) as (_, rig):
        time.sleep(_SETTLE_SECONDS)
        plain = watch(rig)
    added = hosted["age_median"] - plain["age_median"]
    return {"link": 2 * _WIFI.latency, "plain_ros": plain, "hosted": hosted, "added": added}


def _moves(name: str, count: int) -> dict[str, Any]:
    gaps = []
    with _fleet([name], _CABLE, _STATE_BYTES) as (_, rig):
        first = time.monotonic()
        for host in itertools.islice(itertools.cycle(("spare", "requester", "fog")), count):
            start = time.monotonic()
            rig.place(host)
            time.sleep(2 * _SETTLE_SECONDS)
            gaps.append(
                float(np.diff([x.heard for x in _rows(rig, name) if x.heard > start]).max())
            )
        fate = _fate(rig, name, first, time.monotonic() - 1)
    own = _own_restart_seconds() if name == "streamed" else 0.0
    return {"gaps": gaps, "own_stop_and_start": own, "longest_beside_that": max(gaps) - own, **fate}


def _own_restart_seconds() -> float:
    """The gap in the node's results when it is stopped and started again, in plain ROS."""
    with _plain(_CABLE, _STATE_BYTES) as (bed, rig):
        start, process = time.monotonic(), rig.supervisor.running.pop("node")
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        process.wait(PATIENCE)
        _start_node(bed, rig, _STATE_BYTES)
        time.sleep(2 * _SETTLE_SECONDS)
        return float(np.diff([x.heard for x in _rows(rig, "streamed") if x.heard > start]).max())


@contextlib.contextmanager
def _fleet(names: Sequence[str], access: Access, size: int = 0) -> Iterator[tuple[TestBed, Rig]]:
    """With all work on the fog."""
    lines = [
        "machines: {robot: {tier: robot}, fog: {tier: fog}, spare: {tier: fog}}",
        "algorithms:",
    ]
    for name in names:
        keys = f"\n    state: robot\n    standby: off\n    publish: {{topic: {name}, {_POINT}}}"
        lines.append(f"  {name}:{_CODE[name].replace('SIZE', str(size))}{keys}")
    servers = dict.fromkeys(("fog", "spare"), _CABLE if access is _CABLE else Access())
    with network({ROBOT: access, **servers}) as bed, on_bed(bed, "\n".join(lines)) as rig:
        shutil.copy(counting_node.__file__, rig.folder)
        rig.form()
        rig.place("fog")
        _start_sensors(bed, rig, names)
        time.sleep(3 * _SETTLE_SECONDS)  # the other machines profile it meanwhile
        yield bed, rig


@contextlib.contextmanager
def _plain(access: Access, size: int) -> Iterator[tuple[TestBed, Rig]]:
    with network({ROBOT: access, "fog": Access()}) as bed, on_bed(bed, "") as rig:
        _start_node(bed, rig, size)
        _start_sensors(bed, rig, ["streamed"])
        yield bed, rig


def _start_node(bed: TestBed, rig: Rig, size: int) -> None:
    words = (sys.executable, counting_node.__file__, str(size), str(rig.folder / "tally"))
    rig.supervisor.start([Process("node", (*bed.prefix("fog"), *words))])


def _start_sensors(bed: TestBed, rig: Rig, names: Sequence[str]) -> None:
    space = "/" if "node" in rig.supervisor.running else ROBOT
    words = (sys.executable, "-m", "benchmarks.fleet.counting_sensors", space, *names)
    rig.supervisor.start([Process("sensors", (*bed.prefix(ROBOT), *words))])
    deadline = time.monotonic() + PATIENCE
    while not all(_rows(rig, name) for name in names):
        if time.monotonic() > deadline:
            raise FleetError(f"no result came of {', '.join(names)}")
        time.sleep(0.2)


def _rows(rig: Rig, name: str) -> list[Row]:
    lines = (line.split() for line in rig.supervisor.log_of("sensors").splitlines()[:-1])
    return [Row(x[1], int(x[2]), *map(float, x[3:])) for x in lines if x and x[0] == name]


def _fate(rig: Rig, name: str, start: float, end: float) -> dict[str, Any]:
    """Of the messages that were sent in that time. The code's own count shows a second run."""
    results = [x for x in _rows(rig, name) if start <= x.sent < end]
    topics = {x.topic for x in results}
    sent = {x[:2] for x in _rows(rig, "sent") if start <= x.sent < end and x.topic in topics}
    orders = [[x.number for x in results if x.topic == topic] for topic in topics]
    ages, counts = [x.heard - x.sent for x in results], [x.seen for x in _rows(rig, name)]
    return {
        "sent": len(sent),
        "lost": len(sent - {x[:2] for x in results}),
        "doubled": len(results) - len({x[:2] for x in results}),
        "out_of_order": int(sum((np.diff(each) < 0).sum() for each in orders)),
        "breaks_in_its_count": int((np.diff(counts) != 1).sum()),
        "age_median": float(np.median(ages)),
        "age_p95": float(np.percentile(ages, 95)),
        "age_most": max(ages),
    }
