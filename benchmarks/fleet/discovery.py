"""Does a fleet form where multicast is dropped, as on a VPN? Each way runs in a fresh process.

With static peers, other ROS participants have taken the first ports of every host.
"""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.fleet import bystanders
from benchmarks.fleet.overhead import PROBLEM
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, afresh, hosts_of, network, on_bed
from benchmarks.fleet.testbed import Access, TestBed
from roboalloc_ros.errors import FleetError
from roboalloc_ros.launching.processes import Process
from roboalloc_ros.launching.supervisor import Supervisor

WAYS = ("multicast", "static_peers", "discovery_server")
_PORT, _LOOPBACK = 11811, "127.0.0.1"
_HOPE_SECONDS = 6.0
_BYSTANDERS = 5


def run(quick: bool) -> dict[str, Any]:
    figures = {}
    for way in WAYS:
        figures[way] = _try_afresh(way, "SUBNET")
    for way in ("static_peers", "discovery_server"):
        figures[f"{way}_from_localhost"] = _try_afresh(way, "LOCALHOST")
    return figures


def environment(way: str, bed: TestBed, server: str) -> dict[str, str]:
    """`server` is the machine that would have the discovery server."""
    return {
        "static_peers": {"ROS_STATIC_PEERS": ";".join(bed.addresses.values())},
        "discovery_server": {"ROS_DISCOVERY_SERVER": f"{bed.addresses[server]}:{_PORT}"},
    }.get(way, {})


def start_server(rig: Rig, bed: TestBed, machine: str) -> None:
    command = _server_command(0, bed.addresses[machine])
    rig.supervisor.start([Process("server", bed.prefix(machine) + command)])


def start_second_server(rig: Rig, bed: TestBed) -> None:
    """On the robot's loopback, for the processes that start on it with `second_server()`."""
    command = _server_command(1, _LOOPBACK)
    rig.supervisor.start([Process("second server", bed.prefix(ROBOT) + command)])


def second_server() -> dict[str, str]:
    first = os.environ["ROS_DISCOVERY_SERVER"]
    return {"ROS_DISCOVERY_SERVER": f"{first};{_LOOPBACK}:{_PORT + 1}"}


def _try_afresh(way: str, discovery_range: str) -> dict[str, Any]:
    return afresh(partial(_try, way, discovery_range))[0]


def _try(way: str, discovery_range: str) -> dict[str, Any]:
    with network({ROBOT: Access(), "fog": Access()}, multicast=False) as bed:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery_range
        os.environ.update(environment(way, bed, "allocator"))
        crowd = _crowded(bed) if way == "static_peers" else contextlib.nullcontext()
        with crowd, on_bed(bed, PROBLEM) as rig:
            if way == "multicast":
                rig.start("allocator")
                time.sleep(_HOPE_SECONDS)
                return {"formed": rig.remote.latest is not None}
            if way == "discovery_server":
                start_server(rig, bed, "allocator")
            began = time.monotonic()
            rig.form()
            seconds = time.monotonic() - began
            return {"formed": hosts_of(rig.timed({"same": 1})[1]) == {"fog"}, "seconds": seconds}


@contextlib.contextmanager
def _crowded(bed: TestBed) -> Iterator[None]:
    command = (sys.executable, "-m", bystanders.__name__, str(_BYSTANDERS))
    with tempfile.TemporaryDirectory() as logs, Supervisor(Path(logs)) as supervisor:
        supervisor.start(Process(name, bed.prefix(name) + command) for name in bed.addresses)
        deadline = time.monotonic() + PATIENCE
        while not all(bystanders.READY in supervisor.log_of(name) for name in bed.addresses):
            supervisor.check()
            if time.monotonic() > deadline:
                raise FleetError(f"the other ROS processes did not start in {PATIENCE:g} s")
            time.sleep(0.05)
        yield


def _server_command(number: int, address: str) -> tuple[str, ...]:
    path = os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"]))
    environment = ("env", "-u", "ROS_DISCOVERY_SERVER", f"PATH={path}")
    options = ("-i", str(number), "-l", address, "-p", str(_PORT + number))
    return (*environment, "fastdds", "discovery", *options)
