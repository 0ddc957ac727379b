"""Three cameras and a hosted node under kills, partitions and loss: is every result right?

The node gives its results no stamp, and is silent on a fifth of the frames, so that a result can be
taken for another frame's. Each camera checks every result against its own frame.
"""

from __future__ import annotations

import itertools
import json
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import psutil

from benchmarks.fleet import chaos, failover
from benchmarks.fleet.hosting import DETECTOR
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import TestBed
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.launching.processes import Process

_ROBOTS = (ROBOT, "robot2", "robot3")
_RATE, _LIMIT, _CALM_SECONDS = 10, 200, 20
_HEAVY_SECONDS, _LIGHT_SECONDS = 0.035, 0.010
_PROBLEM = """
objective: time
machines:
  fog: {{tier: fog}}
  cloud: {{tier: cloud}}
  robot: &robot {{tier: robot, type: pi}}
  robot2: *robot
  robot3: *robot
algorithms:
  shrink:
    run: workload:thin_out
    subscribe: {{topic: image, type: sensor_msgs/msg/Image}}
  detect:
    after: shrink
    state: none
    allowed: [fog, cloud]
    params: {{seconds: {seconds}, limit: {limit}}}
    node:
      command: {command}
      feed: {{/image: shrink}}
      result: {{topic: /found, type: geometry_msgs/msg/Point}}
  join:
    run: workload:describe
    after: [shrink, detect]
    publish: {{topic: found, type: sensor_msgs/msg/CompressedImage}}
"""


class _CheckedResult(NamedTuple):
    """A result as its camera saw it."""

    time: float
    number: float
    is_right: float


class _Phase(NamedTuple):
    """A part of the run, and how full the computer's cores were during it."""

    began: float
    ended: float
    busy_share: float


def run(quick: bool) -> dict[str, Any]:
    """One server cannot carry the heavy node. The light one leaves this computer cores to spare."""
    os.environ["PYTHONPATH"] = os.getcwd()
    return {
        "heavy_node": _play(_HEAVY_SECONDS, _is_split, quick),
        "light_node": _play(_LIGHT_SECONDS, is_formed, quick),
    }


def _play(
    node_seconds: float, is_ready: Callable[[FleetStatus], bool], quick: bool
) -> dict[str, Any]:
    problem = _PROBLEM.format(seconds=node_seconds, limit=_LIMIT, command=json.dumps(DETECTOR))
    machines = failover.machines(loss=0.02)
    machines |= dict.fromkeys(_ROBOTS, machines[ROBOT])
    with network(machines) as bed, on_bed(bed, problem) as rig:
        rig.form(automatic=True)
        for robot in _ROBOTS:
            _start_camera(rig, bed, robot)
        rig.remote.status(PATIENCE, is_ready)
        calm_seconds = 3 if quick else _CALM_SECONDS
        phases = {"before": _calm(calm_seconds)}
        began = _begin_phase()
        mishaps = _storm(rig, bed, 15 if quick else 300)
        phases["storm"] = _phase_since(began)
        rig.remote.status(PATIENCE, lambda fleet: rig.remote.age < 2 and is_formed(fleet))
        phases["still_pinned"] = _calm(calm_seconds)
        rig.place(None)
        phases["unpinned"] = _calm(calm_seconds)
        return {
            **mishaps,
            "busy_share_of_cores": {name: phase.busy_share for name, phase in phases.items()},
            **{robot: _figures(_results(rig, robot), phases) for robot in _ROBOTS},
        }


def _calm(seconds: float) -> _Phase:
    """Lets the fleet settle for so long, and then watches it for as long again."""
    time.sleep(seconds)
    began = _begin_phase()
    time.sleep(seconds)
    return _phase_since(began)


def _begin_phase() -> float:
    psutil.cpu_percent()  # its next call gives the load since this one
    return time.monotonic()


def _phase_since(began: float) -> _Phase:
    return _Phase(began, time.monotonic(), psutil.cpu_percent() / 100)


def _start_camera(rig: Rig, bed: TestBed, robot: str) -> None:
    by_network = (*bed.prefix(robot)[:2], "env", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4")
    camera = (sys.executable, "-m", "benchmarks.fleet.checking_camera", robot)
    command = (*by_network, *camera, str(_RATE), str(_LIMIT))
    rig.supervisor.start([Process(f"{robot} camera", command)])


def _is_split(fleet: FleetStatus) -> bool:
    return len({route["detect"] for route in fleet.map.routes.values()}) > 1


def _storm(rig: Rig, bed: TestBed, seconds: float) -> dict[str, int]:
    end, done, maps = time.monotonic() + seconds, threading.Event(), {}

    def is_over() -> bool:
        fleet = rig.remote.status(PATIENCE)
        maps[fleet.map.epoch] = _is_split(fleet)
        return time.monotonic() > end

    with ThreadPoolExecutor(1) as thread:
        moves = thread.submit(chaos.reallocate, rig, done, ("shrink", "join"))
        try:
            mishaps = chaos.wreak(rig, bed, is_over, _ROBOTS)
        finally:
            done.set()
    seen = {"maps_seen": len(maps), "split_maps_seen": sum(maps.values())}
    return {**mishaps, "reallocations": moves.result(), **seen}


def _results(rig: Rig, robot: str) -> list[_CheckedResult]:
    rows = map(str.split, rig.supervisor.log_of(f"{robot} camera").splitlines()[:-1])
    return [_CheckedResult(*map(float, row[1:])) for row in rows if row[:1] == ["result"]]


def _figures(results: list[_CheckedResult], phases: dict[str, _Phase]) -> dict[str, Any]:
    pairs = list(itertools.pairwise(results))
    return {
        "results": len(results),
        "wrong": sum(not each.is_right for each in results),
        "repeated_or_older": sum(later.number <= earlier.number for earlier, later in pairs),
        "longest_gap_seconds": max(later.time - earlier.time for earlier, later in pairs),
        "share_served": {name: _share_served(results, phase) for name, phase in phases.items()},
    }


def _share_served(results: list[_CheckedResult], phase: _Phase) -> float:
    served = sum(phase.began <= each.time < phase.ended for each in results)
    return served / (phase.ended - phase.began) / _RATE
