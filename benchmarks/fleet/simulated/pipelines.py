"""The problem files, and what their algorithms compute."""

from __future__ import annotations

import random
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from roboalloc_ros.model.problem import Problem

CAMERAS, CALLERS, SERVERS = ("pi1", "pi2"), ("pi3",), ("fog", "cloud")
SLOWNESS = {"fog": 1.0, "cloud": 0.7}
ROBOT_SLOWNESS = 4.0

_MACHINES = """
objective: time
machines:
  pi1: &pi {tier: robot, type: pi, cores: 4, memory: 4 GB, reserved: 1 GB}
  pi2: *pi
  pi3: *pi
  fog: {tier: fog, cores: 8, memory: 16 GB, reserved: 1 GB}
  cloud: {tier: cloud, cores: 8, memory: 16 GB, reserved: 1 GB}
algorithms:
  first: {run: "m:f", subscribe: {topic: image, type: std_msgs/msg/String}}
"""
_OUT = "publish: {topic: found, type: std_msgs/msg/String}"
_REST = {
    "stateless": f"""
  model: {{run: "m:f", after: first, state: none, workers: auto}}
  side: {{run: "m:f", after: first}}
  last: {{run: "m:f", after: [model, side], {_OUT}}}""",
    "stateful": f"""
  model: {{run: "m:f", after: first, state: robot}}
  last: {{run: "m:f", after: [model, first], state: fleet, allowed: [fog, cloud], {_OUT}}}""",
    "unrepeatable": f"""
  model: {{run: "m:f", after: first, state: none}}
  last: {{run: "m:f", after: model, repeatable: false, state: none, {_OUT}}}""",
    "stateful and unrepeatable": f"""
  model: {{run: "m:f", after: first, state: robot}}
  last: {{run: "m:f", after: model, repeatable: false, state: none, {_OUT}}}""",
}
FILES = {name: _MACHINES + rest for name, rest in _REST.items()}


class Cost(NamedTuple):
    """Of one algorithm, on the fog."""

    run_seconds: float
    load_seconds: float
    output_bytes: int


COSTS = {
    "first": Cost(0.004, 0.05, 1_000),
    "model": Cost(0.025, 1.5, 50),
    "side": Cost(0.008, 0.05, 50),
    "last": Cost(0.002, 0.05, 0),
}


def frame(robot: str, number: int) -> dict[str, Any]:
    """One in five takes several packets."""
    pixels = random.Random(f"{robot} {number}").randbytes(200 if number % 5 else 12_000)
    return {"robot": robot, "number": number, "pixels": pixels}


def compute(name: str, values: Sequence[dict[str, Any]]) -> Any:
    """It depends on every byte of every argument."""
    robot, number = values[0]["robot"], values[0]["number"]
    checksum = zlib.crc32(name.encode())
    for each in values:
        checksum = zlib.crc32(
            f"{each['robot']} {each['number']}".encode() + each["pixels"], checksum
        )
    if name == "last":
        return f"{robot} {number} {checksum}"
    return {**values[0], "pixels": random.Random(checksum).randbytes(COSTS[name].output_bytes)}


def right_answer(problem: Problem, robot: str, number: int) -> str:
    made: dict[str, Any] = {}
    for name in problem.order:
        earlier = [made[each] for each in problem.algorithms[name].after]
        made[name] = compute(name, earlier or [frame(robot, number)])
    return made["last"]
