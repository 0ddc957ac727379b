"""Cameras with real frames beside a fleet on the test bed, and the results that they get."""

from __future__ import annotations

import itertools
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.fleet.plain_ros import RATE
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig
from benchmarks.fleet.testbed import TestBed
from benchmarks.fleet.workload import VIDEO_VARIABLE
from roboalloc_ros.errors import FleetError
from roboalloc_ros.examples.streaming.cameras import Sighting, throughput
from roboalloc_ros.examples.vision import footage
from roboalloc_ros.launching.processes import Process

POINT = "geometry_msgs/msg/PointStamped"
_FRAMES = 150
# Fast DDS takes two processes with one machine id for neighbours, and prefers shared memory then.
_OWN_MEMORY = (
    "mount -t tmpfs tmpfs /dev/shm && tr -d - </proc/sys/kernel/random/uuid >/dev/shm/id && "
    '{ [ ! -e /etc/machine-id ] || mount --bind /dev/shm/id /etc/machine-id; } && exec "$@"'
)
_AFTERMATH_SECONDS = 3.0


def sightings_of(rig: Rig, robots: Iterable[str]) -> list[Sighting]:
    """From their cameras' output, whose last line may be unfinished."""
    logs = {robot: rig.supervisor.log_of(f"{robot} camera") for robot in robots}
    rows = ((robot, line.split()) for robot, log in logs.items() for line in log.splitlines()[:-1])
    return [Sighting(robot, *map(float, row[1:])) for robot, row in rows if row[:1] == ["result"]]


def staleness_of(sightings: Sequence[Sighting], start: float, end: float) -> float:
    """Of one robot, by looking each millisecond at how old its newest result is."""
    times, ages = np.array([(each.time, each.age) for each in sightings] or [(0.0, 0.0)]).T
    looks = np.arange(start, end, 0.001)
    newest = np.searchsorted(times, looks) - 1
    taken = np.maximum.accumulate(times - ages)[newest]
    return float(np.mean((looks - taken)[newest >= 0]))


class FilmSet:
    """Frames come from the video that was given to the benchmarks, or else from photographs."""

    def __init__(self, rig: Rig, bed: TestBed, transports: str = "UDPv4") -> None:
        """`transports` are Fast DDS's built-in ones, for the nodes that are started here."""
        self.rate = RATE
        self._transports = transports
        self.rig = rig
        self.bed = bed
        self._frames = rig.folder / "frames.npy"
        self._robots: set[str] = set()
        video = os.environ.get(VIDEO_VARIABLE)
        frames = footage.frames(Path(video) if video else None)
        np.save(self._frames, np.stack(list(itertools.islice(frames, _FRAMES))))

    def start_camera(
        self, robot: str = ROBOT, coding: str = "raw", qos: str = "sensor", result: str = POINT
    ) -> None:
        self._robots.add(robot)
        self.start_node(
            robot, "camera", robot, coding, qos, str(self._frames), result, f"{self.rate}"
        )

    def start_node(self, machine: str, *words: str) -> None:
        """The namespaces share their memory, which real machines do not. So it gets its own."""
        apart = (*self.bed.prefix(machine)[:2], "unshare", "--mount", "sh", "-c", _OWN_MEMORY, "sh")
        transports = ("env", f"FASTDDS_BUILTIN_TRANSPORTS={self._transports}")
        command = (*apart, *transports, sys.executable, "-m", "benchmarks.fleet.plain_ros", *words)
        self.rig.supervisor.start([Process(f"{machine} {words[0]}", command)])

    def sightings(self, since: float = 0.0) -> list[Sighting]:
        return [each for each in sightings_of(self.rig, self._robots) if each.time >= since]

    def first_result(self, since: float) -> Sighting:
        return _await(lambda: self.sightings(since), "a result")[0]

    def watch(self, seconds: float) -> dict[str, float]:
        start = time.monotonic()
        time.sleep(seconds + 0.5)
        got = throughput(self.sightings(start), start, start + seconds)
        ages = [each.age for each in self.sightings(start)] or [0.0]
        by_robot = (sightings_of(self.rig, [robot]) for robot in self._robots)
        return {
            "results_a_second": got.rate,
            "age": got.age,
            "age_p95": np.percentile(ages, 95),
            "staleness": statistics.fmean(
                staleness_of(x, start, start + seconds) for x in by_robot
            ),
        }

    def await_standby(self) -> str:
        """Until the robot is served as its map says, with a loaded standby. Returns its host."""

        def host() -> str:
            fleet = self.rig.remote.status(PATIENCE)
            (planned,) = {*fleet.map.routes.get(ROBOT, {"": ""}).values()}
            is_calm = not any(each.kind in ("failing_over", "silent") for each in fleet.findings)
            warm = {each.host for each in self.rig.remote.load.standbys if each.is_loaded}
            return planned if is_calm and warm - {planned} else ""

        _await(host, "a loaded standby")
        time.sleep(2 * _AFTERMATH_SECONDS)
        return _await(host, "a loaded standby")

    def gap_after(self, mishap: Callable[[], object]) -> dict[str, float]:
        """The longest time between two results, and the age of the one that ends it."""
        before = time.monotonic() - 1
        mishap()
        self.first_result(time.monotonic() + _AFTERMATH_SECONDS)
        pairs = itertools.pairwise(self.sightings(before))
        last, first = max(pairs, key=lambda pair: pair[1].time - pair[0].time)
        return {"gap": first.time - last.time, "age": first.age}


def _await(condition: Callable[[], Any], what: str) -> Any:
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise FleetError(f"{what} did not come within {PATIENCE:g} s")
        time.sleep(0.2)
    return found
