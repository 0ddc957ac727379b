"""Does a fleet form where multicast is dropped, as on a VPN? Each way runs in a fresh process."""

from __future__ import annotations

import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.fleet.overhead import PROBLEM
from benchmarks.fleet.rig import ROBOT, hosts_of, network, on_bed
from benchmarks.fleet.testbed import Access
from roboalloc_ros.launching.processes import Process

_PORT = 11811
_HOPE_SECONDS = 6.0


def run(quick: bool) -> dict[str, Any]:
    figures = {}
    for way in ("multicast", "static_peers", "discovery_server"):
        figures[way] = _try_afresh(way, "SUBNET")
    for way in ("static_peers", "discovery_server"):
        figures[f"{way}_from_localhost"] = _try_afresh(way, "LOCALHOST")
    return figures


def _try_afresh(way: str, discovery_range: str) -> dict[str, Any]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_try, way, discovery_range).result()


def _try(way: str, discovery_range: str) -> dict[str, Any]:
    with network({ROBOT: Access(), "fog": Access()}, multicast=False) as bed:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery_range
        server = bed.addresses["allocator"]
        if way == "static_peers":
            os.environ["ROS_STATIC_PEERS"] = ";".join(bed.addresses.values())
        if way == "discovery_server":
            os.environ["ROS_DISCOVERY_SERVER"] = f"{server}:{_PORT}"
        with on_bed(bed, PROBLEM) as rig:
            if way == "multicast":
                rig.start("allocator")
                time.sleep(_HOPE_SECONDS)
                return {"formed": rig.remote.latest is not None}
            if way == "discovery_server":
                command = _server_command(server)
                rig.supervisor.start([Process("server", bed.prefix("allocator") + command)])
            began = time.monotonic()
            rig.form()
            seconds = time.monotonic() - began
            return {"formed": hosts_of(rig.timed({"same": 1})[1]) == {"fog"}, "seconds": seconds}


def _server_command(address: str) -> tuple[str, ...]:
    path = os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"]))
    environment = ("env", "-u", "ROS_DISCOVERY_SERVER", f"PATH={path}")
    return (*environment, "fastdds", "discovery", "-i", "0", "-l", address, "-p", str(_PORT))
