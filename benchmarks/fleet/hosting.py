"""What does a topic node lose by being hosted, against the same node by itself?

By itself, the node has enough shared memory to get every frame. On both sides the C library is set
to reuse large blocks of memory, as roboalloc sets it for a hosted node.
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.fleet.rig import PATIENCE, ROBOT, on_loopback
from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.model.parts import REQUESTER

DETECTOR = (sys.executable, "-m", "benchmarks.fleet.detector")

_PROBLEM = """
machines: {{{robot}: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms:
  detect:
    state: none
    profile: false
    subscribe: {{topic: image, type: sensor_msgs/msg/Image}}
    node:
      command: {command}
      feed: {{/image: input}}
      result: {{topic: /found, type: geometry_msgs/msg/Point}}
    params: {params}
    publish: {{topic: found, type: geometry_msgs/msg/Point}}
"""
_RUN_SECONDS = 0.03
_CASES = {"paced": (256, 0), "paced, answers one in five": (51, 0), "two in flight": (256, 2)}
"""The detector's `limit`, and the robot's `frames_in_flight`."""
_OVERLOAD = 1.3


def run(quick: bool) -> list[dict[str, Any]]:
    with changed_environment({"PYTHONPATH": str(Path(__file__).parents[2])}):
        return [{"node": k, **_compare(*case, 3 if quick else 12)} for k, case in _CASES.items()]


def _compare(limit: int, in_flight: int, watch_seconds: float) -> dict[str, Any]:
    params = json.dumps({"seconds": _RUN_SECONDS, "limit": limit})
    camera = (str(_OVERLOAD / _RUN_SECONDS), str(watch_seconds))
    alone = _film(*camera, params)
    figures: dict[str, Any] = {"by_itself": alone}
    problem = _PROBLEM.format(robot=ROBOT, command=json.dumps(DETECTOR), params=params)
    with on_loopback(problem) as rig:
        rig.form(frames_in_flight=in_flight)
        for host in (REQUESTER, "fog"):
            rig.place(host)
            hosted = _film(*camera)
            figures[host] = {
                "share_of_frames": hosted["frames_a_second"] / alone["frames_a_second"],
                "added_seconds": hosted["seconds"] - alone["seconds"],
            }
    return figures


def _film(*arguments: str) -> dict[str, float]:
    command = (sys.executable, "-m", "benchmarks.fleet.filming", *arguments)
    return json.loads(subprocess.check_output(command, timeout=2 * PATIENCE))
