"""The streaming fleet's machines, and the processes that stand for them."""

from __future__ import annotations

from pathlib import Path

from roboalloc_ros.examples.streaming.stages import WAIT_VARIABLE
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.launching.processes import Process, processes

PROBLEM = str(Path(__file__).with_name("problem.yaml"))
RATE = 10.0
ROBOTS = tuple(f"cam{number}" for number in range(1, 7))
WAITS = {"fog1": 0.045, "fog2": 0.060, "cloud": 0.025} | dict.fromkeys(ROBOTS, 0.4)
CLOUD_LATENCY = 0.025


def machines(state_dir: str, namespace: str) -> list[Process]:
    started = []
    for name, wait in WAITS.items():
        tier = "robot" if name in ROBOTS else name.rstrip("12")
        latency = CLOUD_LATENCY if tier == "cloud" else 0.0
        settings = MachineSettings(PROBLEM, state_dir, name, tier, emulate_latency=latency)
        (process,) = processes([settings], namespace)
        started.append(Process(name, ("env", f"{WAIT_VARIABLE}={wait}", *process.command)))
    return started
