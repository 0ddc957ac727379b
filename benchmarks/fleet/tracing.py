"""Do the parts of a trace add up to what a camera measures, and show a delay on one link?"""

import json
import statistics
import time
from typing import Any

from benchmarks.fleet.live_cameras import TimedAnswer, filming
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import Access
from roboalloc_ros.fleet.wire.operations import History, Trace
from roboalloc_ros.fleet.wire.timeline import TracePart

_PROBLEM = f"""
machines: {{{ROBOT}: {{tier: robot}}, fog: {{tier: fog}}, cloud: {{tier: cloud}}}}
algorithms:
  see:
    run: workload:busy
    params: {{seconds: 0.03}}
    allowed: fog
    subscribe: {{topic: image, type: sensor_msgs/msg/Image}}
  aim:
    run: workload:busy
    params: {{seconds: 0.02}}
    allowed: cloud
    after: see
    publish: {{topic: result, type: geometry_msgs/msg/PointStamped}}
"""
_LATENCY, _ADDED = 0.005, 0.05


def run(quick: bool) -> dict[str, Any]:
    """The cloud's link is slowed for a while. A request crosses it twice."""
    seconds = 10 if quick else 40
    machines = {ROBOT: Access(_LATENCY, 2.5e6), "fog": Access(), "cloud": Access(_LATENCY)}
    with network(machines) as bed, on_bed(bed, _PROBLEM) as rig, filming([ROBOT], 0.1) as results:
        rig.form()
        figures: dict[str, Any] = {}
        for name, latency in (("usual", 0.0), ("delayed", _ADDED), ("afterwards", 0.0)):
            bed.set_latency("cloud", _LATENCY + latency)
            time.sleep(seconds)
            figures[name] = _compared(rig, results[ROBOT])
        events = json.loads(rig.remote.operate(History(ROBOT), PATIENCE).content)["events"]
        return figures | {"events": [x["message"] for x in events if x["kind"] == "slow"]}


def _compared(rig: Rig, results: list[TimedAnswer]) -> dict[str, Any]:
    (task,) = json.loads(rig.remote.operate(Trace(ROBOT), PATIENCE).content)["tasks"].values()
    parts = {str(TracePart(**each)): each["seconds"] for each in task["parts"]}
    return {
        "parts": parts,
        "sum_seconds": sum(parts.values()),
        "age_by_the_robot": task["age_seconds"],
        "age_by_the_camera": statistics.fmean(x.came - x.taken for x in results[-40:]),
    }
