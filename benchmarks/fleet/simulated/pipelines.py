"""The problem files, and what their algorithms compute."""

from __future__ import annotations

import dataclasses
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
_TEXT = "type: std_msgs/msg/String"
_REST["several tasks"] = f"""
  model: {{run: "m:f", after: first, state: robot}}
  last: {{run: "m:f", after: model, {_OUT}}}
  ranges: {{run: "m:f", subscribe: {{topic: scan, {_TEXT}}}, publish: {{topic: near, {_TEXT}}}}}
  caption: {{run: "m:f", subscribe: {{topic: image, {_TEXT}}}, state: none, workers: auto}}
  speak: {{run: "m:f", after: caption, repeatable: false, publish: {{topic: said, {_TEXT}}}}}
  note: {{run: "m:f", after: last, publish: {{topic: noted, {_TEXT}}}}}
tasks:
  obstacles: {{algorithms: [first, model, last], priority: 1, expires: 400 ms}}
  captions: {{algorithms: [caption, speak], rate: 1 Hz}}"""
FILES = {name: _MACHINES + rest for name, rest in _REST.items()}

EVERY_TOPIC, LATCHED_TOPIC = "ticks", "chart"
_EVERY = f"{{topic: {EVERY_TOPIC}, {_TEXT}, deliver: all}}"
_MOVABLE = "params: {movable: true}"
_LOSSLESS = {
    "lossless": f"""
  count: {{run: "m:f", subscribe: {_EVERY}, state: robot, {_MOVABLE}}}
  track: {{run: "m:f", after: count, state: robot, params: {{map: "{{state_folder}}"}}}}
  total: {{run: "m:f", after: track, state: fleet, allowed: [fog, cloud], {_MOVABLE},
          publish: {{topic: sum, {_TEXT}}}}}""",
    "stream": f"""
  slam:
    subscribe:
      - {_EVERY}
      - {{topic: scan, {_TEXT}}}
      - {{topic: {LATCHED_TOPIC}, {_TEXT}, qos: latched}}
    node:
      command: node {{state_folder}}
      mode: stream
      feed: {{/ticks: input.ticks, /scan: input.scan, /chart: input.chart}}
      result: {{topic: /pose, {_TEXT}}}
    publish: {{topic: pose, {_TEXT}}}
  note: {{run: "m:f", after: slam, publish: {{topic: noted, {_TEXT}}}}}
  first: {{run: "m:f", subscribe: {{topic: image, {_TEXT}}}}}
  last: {{run: "m:f", after: first, {_OUT}}}""",
}
# These have no caller, since a call is no message of a topic.
_WITHOUT_CALLERS = _MACHINES[: _MACHINES.index("  first")].replace("  pi3: *pi\n", "")
FILES |= {name: _WITHOUT_CALLERS + rest for name, rest in _LOSSLESS.items()}

STORIES = [(name, name in _LOSSLESS) for name in FILES] + [(name, False) for name in _LOSSLESS]
"""Each pipeline, and whether its storm is mild."""


class Cost(NamedTuple):
    """Of one algorithm, on the fog. One with no output gives a line of text, to be published."""

    run_seconds: float
    load_seconds: float
    output_bytes: int


COSTS = {
    "first": Cost(0.004, 0.05, 1_000),
    "model": Cost(0.025, 1.5, 50),
    "side": Cost(0.008, 0.05, 50),
    "last": Cost(0.002, 0.05, 0),
    "ranges": Cost(0.003, 0.05, 0),
    "caption": Cost(0.15, 3.0, 5_000),
    "speak": Cost(0.002, 0.05, 0),
    "note": Cost(0.002, 0.05, 0),
    "count": Cost(0.003, 0.05, 50),
    "track": Cost(0.008, 0.3, 50),
    "total": Cost(0.002, 0.05, 0),
    "slam": Cost(0.008, 0.3, 0),
}


EDITION, GAIN, FAULTY = "edition", "gain", "faulty"
"""Parameters of each algorithm: one that needs new copies, a tunable one, and a fault."""


def editable(problem: Problem) -> Problem:
    algorithms = {
        name: dataclasses.replace(x, params={**x.params, EDITION: 0, GAIN: 0}, tunable=(GAIN,))
        for name, x in problem.algorithms.items()
    }
    return dataclasses.replace(problem, algorithms=algorithms)


def frame(robot: str, number: int) -> dict[str, Any]:
    """One in five takes several packets."""
    pixels = random.Random(f"{robot} {number}").randbytes(200 if number % 5 else 12_000)
    return {"robot": robot, "number": number, "pixels": pixels}


def tag_of(value: Any) -> tuple[str, int]:
    """The robot and the number of the frame that a value was made from."""
    if isinstance(value, str):
        return value.split()[0], int(value.split()[1])
    return value["robot"], value["number"]


def compute(name: str, values: Sequence[Any]) -> Any:
    """It depends on every byte of every argument."""
    (robot, number), checksum = tag_of(values[0]), zlib.crc32(name.encode())
    for each in values:
        content = each.encode() if isinstance(each, str) else each["pixels"]
        checksum = zlib.crc32(f"{tag_of(each)}".encode() + content, checksum)
    if not COSTS[name].output_bytes:
        return f"{robot} {number} {checksum}"
    return {**values[0], "pixels": random.Random(checksum).randbytes(COSTS[name].output_bytes)}


def right_answer(problem: Problem, name: str, robot: str, number: int) -> Any:
    earlier = [right_answer(problem, x, robot, number) for x in problem.algorithms[name].after]
    return compute(name, earlier or [frame(robot, number)])
