"""The demo's fleet. One computer has one speed, so robots and links are slowed by emulation."""

from __future__ import annotations

import dataclasses
import sys
from pathlib import Path

from roboalloc_ros.examples.faces.photos import FOLDER_VARIABLE
from roboalloc_ros.fleet.base.domains import local_only
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings, Settings
from roboalloc_ros.launching.processes import Process, processes

PROBLEM = str(Path(__file__).with_name("problem.yaml"))
ROBOTS = ("pi1", "pi2", "pi3")

_ROBOT = MachineSettings(PROBLEM, emulate_slowdown=8, emulate_latency=0.003, emulate_bandwidth=5e6)
MACHINES = (
    *(dataclasses.replace(_ROBOT, machine=name) for name in ROBOTS),
    MachineSettings(PROBLEM, machine="fog", emulate_slowdown=2),
    MachineSettings(PROBLEM, machine="cloud", emulate_latency=0.07, emulate_bandwidth=5e6),
)


def members(state_dir: str = "", automatic: bool = True) -> list[Settings]:
    allocator = AllocatorSettings(PROBLEM, automatic=automatic, start_wait=90)
    return [dataclasses.replace(each, state_dir=state_dir) for each in (allocator, *MACHINES)]


def environment(photos: str) -> dict[str, str]:
    folder = str(Path(photos).resolve()) if photos else ""
    # The emulation stretches processor time, which a pool of spinning threads would inflate.
    return {**local_only(), FOLDER_VARIABLE: folder, "OPENBLAS_NUM_THREADS": "1"}


def standing_demo(namespace: str) -> list[Process]:
    """The fleet, and a program that keeps asking its robots who is in a photo."""
    visitor = (sys.executable, "-m", "roboalloc_ros.examples.faces.visitor", namespace)
    return [*processes(members(), namespace), Process("visitor", visitor)]
