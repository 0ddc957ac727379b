"""How soon is a robot served again when addresses change? Each way runs in a fresh process.

The robot has a task that only it may run, and one that only the fog may. This process is on a
computer whose address stays, and so is the discovery server.
"""

from __future__ import annotations

import itertools
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from benchmarks.fleet import discovery
from benchmarks.fleet.resident import CALL, FAR, LATER_CALL, NEAR
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, afresh, network, on_bed
from benchmarks.fleet.testbed import Access, TestBed
from benchmarks.fleet.workload import RELEASE_VARIABLE
from roboalloc_ros.fleet.wire.status import READY
from roboalloc_ros.launching.processes import Process

_ALGORITHM = """
  {0}:
    run: workload:same
    allowed: {1}
    subscribe: {{topic: {0}, type: std_msgs/msg/String, qos: reliable}}
    publish: {{topic: {0}_back, type: std_msgs/msg/String}}"""
_PROBLEM = "algorithms:" + _ALGORITHM.format(NEAR, "requester") + _ALGORITHM.format(FAR, "fog")
_DESK, _FOG, _ALLOCATOR = "desk", "fog", "allocator"
_OLD, _NEW = "old", "new"  # the robot's programs: started before a change, and after it
_ROBOTS_DOMAIN = 7
_HOPE_SECONDS = 40.0  # twice the time after which DDS forgets a silent process
_DOWN_SECONDS = 3.0  # as a roam or DHCP may take
_SILENT_SECONDS = 2.0  # the allocator reports once a second


class RoundTrip(NamedTuple):
    """A message that came back to one of the robot's programs."""

    way: str
    sender: str
    sent: float
    came: float


def run(quick: bool) -> dict[str, Any]:
    if quick:
        return {"multicast": _afresh(_changes, "multicast", True)}
    figures = {way: _afresh(_changes, way) | _afresh(_late, way) for way in discovery.WAYS}
    return figures | {"robot_domain": _afresh(_changes, "multicast", True, _ROBOTS_DOMAIN)}


def _afresh(trial: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    return afresh(partial(_on_network, trial, *arguments))[0]


def _on_network(trial: Callable[..., dict[str, Any]], way: str, *options: Any) -> dict[str, Any]:
    machines = dict.fromkeys((ROBOT, _FOG, _DESK), Access())
    with network(machines, multicast=way == "multicast") as bed, bed.inside(_DESK):
        os.environ.update(discovery.environment(way, bed, _DESK))
        if way == "static_peers":
            # Of two machines, one must be listed. The robot's next address is not.
            os.environ["ROS_STATIC_PEERS"] += ";{};{}".format(*bed.spare_addresses[1:3])
        with on_bed(bed, _PROBLEM) as rig:
            rig.release = os.environ.get(RELEASE_VARIABLE, "")
            if way == "discovery_server":
                discovery.start_server(rig, bed, _DESK)
            return trial(Site(rig, bed), *options)


def _changes(site: Site, is_quick: bool = False, domain: int | None = None) -> dict[str, Any]:
    site.start(domain)
    site.rig.remote.status(PATIENCE, lambda now: now.map.routes.get(ROBOT, {}).get(FAR) == _FOG)
    site.seconds_until_served(_OLD, time.monotonic())
    figures = {"new address": site.readdress(ROBOT) | site.start_more_programs()}
    if not is_quick:
        figures["same address"] = site.readdress(ROBOT, is_new=False)
        figures["fog's new address"] = site.readdress(_FOG)
        figures["allocator's new address"] = site.readdress(_ALLOCATOR)
    return figures


def _late(site: Site) -> dict[str, Any]:
    site.bed.take_address(ROBOT)
    if "ROS_DISCOVERY_SERVER" in os.environ:
        site.add_second_server()  # with none, the robot's programs could not even find each other
    site.start()
    site.rig.await_ready(1)
    _seconds_until(lambda: site.has_come(_OLD, NEAR, 0.0), time.monotonic())
    return {"late address": site.readdress(ROBOT, is_new=False) | site.start_more_programs()}


class Site:
    """A robot with programs of its own, a fog and an allocator, whose addresses can change."""

    def __init__(self, rig: Rig, bed: TestBed) -> None:
        self.rig = rig
        self.bed = bed
        self._domain: int | None = None
        self._robots_environment: dict[str, str] = {}

    def add_second_server(self) -> None:
        discovery.start_second_server(self.rig, self.bed)
        self._robots_environment = discovery.second_server()

    def start(self, domain: int | None = None) -> None:
        self._domain = domain
        self.rig.start(_ALLOCATOR)
        self.rig.start(_FOG, tier="fog")
        options: dict[str, Any] = {"robot_domain": domain} if domain else {}
        self.rig.start(ROBOT, self._robots_environment, **options)
        self._start_program(_OLD)

    def readdress(self, machine: str, is_new: bool = True) -> dict[str, Any]:
        """Seconds are from when it has the address. None stands for never."""
        began, joins = time.monotonic(), self._joins(machine)
        self.bed.take_address(machine)
        time.sleep(_DOWN_SECONDS)
        self.bed.give_address(machine, is_new)
        given = time.monotonic()
        in_status = self._seconds_until_all_are_ready(given)
        served = self.seconds_until_served(_OLD, given)
        time.sleep(_DOWN_SECONDS)  # so that the next change meets a fleet at rest
        return {
            "served": served,
            "in_status": in_status,
            "longest_gap_on_the_robot": self._longest_gap(began),
            "new_participants": self._joins(machine) - joins,
        }

    def start_more_programs(self) -> dict[str, Any]:
        began = time.monotonic()
        self._start_program(_NEW)
        self.rig.supervisor.running[_OLD].send_signal(signal.SIGUSR1)
        served = self.seconds_until_served(_NEW, began)
        later = self.seconds_until_served(_OLD, began, [LATER_CALL])
        trips = [[each[:3] for each in self._round_trips(name)] for name in (_OLD, _NEW)]
        self.rig.supervisor.stop(_NEW)
        twice = sum(len(each) - len(set(each)) for each in trips)
        return {
            "new_program_served": served,
            "old_programs_new_client_served": later,
            "results_twice": twice,
        }

    def seconds_until_served(
        self, program: str, since: float, ways: Sequence[str] = (FAR, CALL)
    ) -> float | None:
        """By the fog, in each of the `ways`."""
        if (
            _seconds_until(lambda: all(self.has_come(program, x, since) for x in ways), since)
            is None
        ):
            return None
        return max(self.has_come(program, way, since)[0].came for way in ways) - since

    def has_come(self, program: str, way: str, sent_since: float) -> list[RoundTrip]:
        own = (each for each in self._round_trips(program) if each[:2] == (way, program))
        return [each for each in own if each.sent >= sent_since]

    def _start_program(self, name: str) -> None:
        domain = {"ROS_DOMAIN_ID": str(self._domain)} if self._domain else {}
        environment = ("env", *map("=".join, (self._robots_environment | domain).items()))
        words = (name, ROBOT, "/" if self._domain else ROBOT)
        command = (*environment, sys.executable, "-m", "benchmarks.fleet.resident", *words)
        self.rig.supervisor.start([Process(name, self.bed.prefix(ROBOT) + command)])

    def _round_trips(self, program: str) -> list[RoundTrip]:
        rows = map(str.split, self.rig.supervisor.log_of(program).splitlines()[:-1])
        return [RoundTrip(x[1], x[2], float(x[3]), float(x[4])) for x in rows if x[:1] == ["back"]]

    def _longest_gap(self, since: float) -> float:
        came = (
            each.came for each in self._round_trips(_OLD) if each.way == NEAR and each.came > since
        )
        return max(b - a for a, b in itertools.pairwise((since, *came, time.monotonic())))

    def _joins(self, machine: str) -> int:
        return self.rig.supervisor.log_of(machine).count("joining the network anew")

    def _seconds_until_all_are_ready(self, since: float) -> float | None:
        stale = self.rig.remote.latest

        def are_ready() -> bool:
            fleet = self.rig.remote.latest
            rows = fleet.machines if fleet and fleet is not stale else ()
            return [x.state for x in rows if x.silent_seconds < _SILENT_SECONDS] == [READY, READY]

        return _seconds_until(are_ready, since)


def _seconds_until(condition: Callable[[], object], since: float) -> float | None:
    while not condition():
        if time.monotonic() > since + _HOPE_SECONDS:
            return None
        time.sleep(0.1)
    return time.monotonic() - since
