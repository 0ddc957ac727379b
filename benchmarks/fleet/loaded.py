"""On the test bed and under load: do predictions come true, and is the chosen plan the best?"""

from __future__ import annotations

import dataclasses
import math
import statistics
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from roboalloc import msg

from benchmarks.fleet import workload
from benchmarks.fleet.film_set import sightings_of
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access
from roboalloc_ros.examples.streaming.cameras import throughput
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.launching.processes import Process
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.base.conversions import to_ros
from roboalloc_ros.nodes.private import PrivateNode
from roboalloc_ros.solver import solve

_ROBOTS = (ROBOT, "robot2", "robot3", "robot4")
_BY_HAND = ("all-local", "best-host", "round-robin")
_STAGE = 'run: "workload:{code}", params: {{name: {name}}}'
_IN = 'sample: "workload:frame", subscribe: {topic: image, type: sensor_msgs/msg/Image}'
_OUT = "publish: {topic: found, type: geometry_msgs/msg/PointStamped}"


@dataclass(frozen=True)
class Scenario:
    """A fleet of four robots. `work` has the seconds of each stage, by machine or for `robots`."""

    machines: Mapping[str, Access]
    algorithms: str
    work: Mapping[str, Mapping[str, float]]
    rate: float
    frame_bytes: int = 4_000


def _one_stage(code: str, more: str = "") -> str:
    return f"  detect: {{{_STAGE.format(code=code, name='detect')}, {_IN}, {_OUT}{more}}}"


_WIFI = dict.fromkeys(_ROBOTS, Access(bandwidth=50 * MBIT))
SCENARIOS = {
    "unequal servers": Scenario(
        {**_WIFI, "fog": Access(), "fog2": Access(), "cloud": Access(0.02, 25 * MBIT)},
        _one_stage("wait"),
        {"detect": {"robots": 0.4, "fog": 0.04, "fog2": 0.09, "cloud": 0.03}},
        rate=10,
    ),
    "two sites": Scenario(
        {
            **dict.fromkeys((*_ROBOTS[::2], "fog2"), Access(site="east")),
            **dict.fromkeys((*_ROBOTS[1::2], "fog"), Access()),
            "east": Access(0.03, 25 * MBIT),
        },
        _one_stage("wait"),
        {"detect": {"robots": 0.3, "fog": 0.03, "fog2": 0.03}},
        rate=10,
    ),
    "bound by cores": Scenario(
        {
            **dict.fromkeys(_ROBOTS, Access(cpu=0.1)),
            "fog": Access(cpu=0.6),
            "fog2": Access(cpu=0.3),
        },
        _one_stage("compute", ", workers: 4"),
        {"detect": dict.fromkeys(("robots", "fog", "fog2"), 0.04)},
        rate=4,
    ),
    "bound by a link": Scenario(
        {**_WIFI, "fog": Access(bandwidth=12 * MBIT), "fog2": Access()},
        f"  shrink: {{{_STAGE.format(code='crop', name='shrink')}, {_IN}}}\n"
        f"  detect: {{{_STAGE.format(code='wait', name='detect')}, after: shrink, {_OUT}}}",
        {
            "shrink": {"robots": 0.06, "fog": 0.005, "fog2": 0.02},
            "detect": {"robots": 0.3, "fog": 0.015, "fog2": 0.06},
        },
        rate=8,
        frame_bytes=80_000,
    ),
}


def run(quick: bool) -> dict[str, Any]:
    names = ["two sites"] if quick else list(SCENARIOS)
    results = {name: play(SCENARIOS[name], quick) for name in names}
    plans = [plan for each in results.values() for plan in each.values()]
    return {
        **results,
        "mean_error_of_chosen_plans": statistics.fmean(
            abs(x["chosen"]["error"]) for x in results.values()
        ),
        "mean_error_of_all_plans": statistics.fmean(abs(plan["error"]) for plan in plans),
    }


def play(scenario: Scenario, quick: bool) -> dict[str, Any]:
    """The allocator chooses by itself. Then it is stopped, and the other plans are sent by hand."""
    settle, watch = (12, 4) if quick else (30, 20)
    text = f"objective: time\nalgorithms:\n{scenario.algorithms}\n"
    with network(scenario.machines) as bed, on_bed(bed, text) as rig:
        _form(rig, scenario)
        for number, robot in enumerate(_ROBOTS):
            # Real cameras drift apart. These do so faster, to meet in every phase within a run.
            rate = scenario.rate * (1 + 0.01 * (number - 1.5))
            camera = (
                sys.executable,
                "-m",
                "benchmarks.fleet.camera",
                robot,
                f"{rate}",
                f"{scenario.frame_bytes}",
            )
            rig.supervisor.start([Process(f"{robot} camera", bed.prefix(robot)[:2] + camera)])
        time.sleep(settle)
        rig.remote.listen_to_machines()
        problem, chosen = loads(rig.remote.snapshot(False, PATIENCE)), rig.remote.status(0).map
        latest = loads(rig.remote.snapshot(True, PATIENCE))
        if not any(problem.machines[robot].rate for robot in _ROBOTS):
            # The idle fleet's map was right already, and its predictions are for no load.
            chosen = rig.place(None)
        figures = {"chosen": _watch(rig, chosen, watch)}
        figures["chosen"]["further_maps"] = rig.remote.status(0).map.epoch - chosen.epoch
        rig.supervisor.kill("allocator")
        sender = _MapSender(rig, chosen)
        for method in _BY_HAND:
            figures[method] = _watch(rig, sender.send(latest, method), watch)
        sender.private.close()
        return figures


def _form(rig: Rig, scenario: Scenario) -> None:
    """Real machines do not share two cores, so here each profiles while the others rest."""
    rig.start("allocator")
    names = [name for name in scenario.machines if name != "east"]
    for count, name in enumerate(sorted(names, key=lambda name: name in _ROBOTS), start=1):
        kind = "robots" if name in _ROBOTS else name
        work = {workload.variable(stage): f"{by[kind]}" for stage, by in scenario.work.items()}
        tier = "robot" if name in _ROBOTS else name.rstrip("2")
        rig.start(name, {**work, workload.variable("frame"): f"{scenario.frame_bytes}"}, tier=tier)
        rig.await_ready(count)
    rig.remote.status(PATIENCE, lambda now: len(now.map.predictions) == len(_ROBOTS))


class _MapSender:
    """Sends maps as an allocator does, for plans that no pin can ask for."""

    def __init__(self, rig: Rig, last: AssignmentMap) -> None:
        self.private = PrivateNode("maps")
        self._rig = rig
        self._last = dataclasses.replace(last, epoch=last.epoch + 100)
        topic = "/roboalloc/assignment_map"
        self._maps = self.private.node.create_publisher(msg.AssignmentMap, topic, qos.LATCHED)

    def send(self, problem: Problem, method: str) -> AssignmentMap:
        draft, last = drafts.map_of(problem, solve(problem, method=method), {}, method), self._last
        self._last = plan = dataclasses.replace(draft, epoch=last.epoch + 1, digest=last.digest)
        self._maps.publish(to_ros(plan))
        beats = self._rig.remote.heartbeats
        self.private.loop.wait_until(
            lambda: all(beat.prepared_epoch == plan.epoch for beat in beats.values()), PATIENCE
        )
        time.sleep(5)
        return plan


def _watch(rig: Rig, plan: AssignmentMap, seconds: int) -> dict[str, Any]:
    """Times are the root mean square over the robots. Predictions come before the timing."""
    start, times = time.monotonic(), {robot: list[float]() for robot in _ROBOTS}
    for _ in range(seconds):
        time.sleep(1)
        for robot in _ROBOTS:
            times[robot].append(rig.remote.heartbeats[robot].response_seconds)
    time.sleep(0.6)
    means = [statistics.fmean(each for each in found if each) for found in times.values()]
    measured = math.hypot(*means) / math.sqrt(len(_ROBOTS))
    predicted = plan.time_seconds / math.sqrt(len(_ROBOTS))
    got = throughput(sightings_of(rig, _ROBOTS), start, start + seconds)
    spread = {name: served_by(plan.routes, name) for name in plan.hosts}
    return {
        "hosts": {
            n: {host: len(robots) for host, robots in by.items()} for n, by in spread.items()
        },
        "predicted": predicted,
        "measured": measured,
        "error": predicted / measured - 1,
        "results_a_second": got.rate,
        "age": got.age,
    }
