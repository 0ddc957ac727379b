"""How soon do 20 live machines follow one map, and does the allocator keep up with 200?

No robot has a `type`, so each profiles for itself. When all start at once, most of the time goes to
Python's imports.
"""

from __future__ import annotations

import functools
import random
import time
from typing import Any

import psutil
from roboalloc import msg

from benchmarks.fleet import failover
from benchmarks.fleet.rig import PATIENCE, on_loopback
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.examples.faces.fleet import PROBLEM as FACES
from roboalloc_ros.fleet.wire.messages import (
    MEASURED,
    AlgorithmProfile,
    Heartbeat,
    LinkProfile,
    Profile,
)
from roboalloc_ros.model.file import digest, load
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.conversions import to_ros
from roboalloc_ros.nodes.private import PrivateNode

_SERVERS = ("fog", "cloud")


def run(quick: bool) -> dict[str, Any]:
    count = 6 if quick else 20
    return {
        "started_at_once": _live(count, 0.0),
        "started_a_second_apart": _live(count, 1.0),
        "profiles": _profiles(200, 3 if quick else 30),
    }


def _live(count: int, pause: float) -> dict[str, Any]:
    problem = failover.PROBLEM.replace("{rounds: 5000}", '{rounds: 5000}, sample: "workload:small"')
    with on_loopback(problem) as rig:
        rig.start("allocator")
        for name in (*_SERVERS, "robot", *(f"robot{n}" for n in range(count - 3))):
            time.sleep(pause)
            rig.start(name)
        began = time.monotonic()
        rig.remote.status(PATIENCE, lambda fleet: len(fleet.machines) == count)
        heard = time.monotonic() - began
        rig.remote.status(PATIENCE, is_formed)
        return {
            "machines": count,
            "seconds_to_hear_all": heard,
            "seconds_to_one_map": time.monotonic() - began,
        }


def _profiles(count: int, seconds: float) -> dict[str, Any]:
    """A real allocator hears made-up machines over ROS, at the rates of real agents."""
    with open(FACES) as faces, on_loopback(faces.read()) as rig:
        rig.start("allocator")
        rig.remote.status(PATIENCE)
        crowd = _Crowd(
            load(rig.path, live=True), [*_SERVERS, *(f"pi{n}" for n in range(1, count - 1))]
        )
        began = time.monotonic()
        rig.remote.status(PATIENCE, lambda fleet: len(fleet.machines) == count and is_formed(fleet))
        formed, allocator = (
            time.monotonic(),
            psutil.Process(rig.supervisor.running["allocator"].pid),
        )
        allocator.cpu_percent()
        silences = []
        while time.monotonic() - formed < seconds:
            silences.append(max(row.silent_seconds for row in rig.remote.status(0).machines))
            time.sleep(0.5)
        share, maps, asked = (
            allocator.cpu_percent() / 100,
            rig.remote.status(0).map.epoch,
            time.monotonic(),
        )
        plan = rig.place(None)
        crowd.private.close()
        return {
            "machines": count,
            "robots_planned": len(plan.predictions),
            "seconds_to_one_map": formed - began,
            "allocator_core_share": share,
            "oldest_heartbeat_seconds": max(silences),
            "maps_under_10_percent_noise": maps,
            "reallocate_seconds": time.monotonic() - asked,
        }


class _Crowd:
    """Many made-up machines in one process. It sends the heartbeats and profiles of them all."""

    def __init__(self, problem: Problem, names: list[str]) -> None:
        self.private = PrivateNode("crowd")
        self._problem, self._digest, self._names = problem, digest(problem), names
        self._chance = random.Random(0)
        self._maps = {"assignment_map": msg.AssignmentMap(), "next_map": msg.AssignmentMap()}
        publisher = self.private.node.create_publisher
        self._beats = publisher(msg.Heartbeat, "/roboalloc/heartbeats", qos.ALL_BEATS)
        self._profiles = publisher(msg.Profile, "/roboalloc/profiles", qos.ALL_LATCHED)
        for topic in self._maps:
            keep = functools.partial(self._maps.__setitem__, topic)
            self.private.spinner.subscribe(
                msg.AssignmentMap, f"/roboalloc/{topic}", keep, qos.LATCHED
            )
        for number, name in enumerate(names):
            self.private.loop.later(2 * number / len(names), functools.partial(self._wake, name))

    def _wake(self, name: str) -> None:
        self.private.loop.every(0.5, lambda: self._beats.publish(to_ros(self._heartbeat(name))))
        self.private.loop.every(2.0, lambda: self._profiles.publish(to_ros(self._profile(name))))

    def _heartbeat(self, name: str) -> Heartbeat:
        plan, coming = self._maps.values()
        return Heartbeat(name, name, self._digest, False, plan.epoch, plan.allocator, coming.epoch)

    def _profile(self, name: str) -> Profile:
        def noisy(figure: float) -> float:
            return figure * self._chance.uniform(0.9, 1.1)

        runtime = {"cloud": 0.01, "fog": 0.02}.get(name, 0.1)
        algorithms = tuple(
            AlgorithmProfile(each, MEASURED, "", 6, noisy(runtime), 0, 0, 20_000, 1e6, 1e7)
            for each in self._problem.algorithms
        )
        links = tuple(
            LinkProfile(name, hub, True, noisy(latency), noisy(5e6), noisy(5e6))
            for hub, latency in zip(_SERVERS, (0.005, 0.03), strict=True)
            if hub != name
        )
        tier = name if name in _SERVERS else "robot"
        return Profile(name, name, tier, algorithms=algorithms, links=links)
