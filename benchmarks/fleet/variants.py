"""Three variants: how many more robots they carry, and how soon a robot's small one takes over."""

from __future__ import annotations

import itertools
import random
import statistics
import time
from dataclasses import replace
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.live_cameras import filming
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, on_loopback
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.variants import mean_quality
from roboalloc_ros.simulation.capacity import capacity, with_robots
from roboalloc_ros.solver import solve

_SPEEDUPS = (1.5, 2.5)
"""From one variant to the next, as in the usual families of detectors and classifiers."""
_SERVER = "{tier: fog, bandwidth: 1 Gbit/s, gpus: [{memory: 8 GB}]}"
_ONE_SERVER = """
machines: {robot: {tier: robot}, fog: {tier: fog}}
objective: time
algorithms:
  see:
    run: workload:SizedModel
    state: none
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: result, type: geometry_msgs/msg/PointStamped}
    variants:
      large: {quality: 3, allowed: fog, params: {size: 3, seconds: 0.03, load_seconds: 5}}
      small: {quality: 1, params: {size: 1, seconds: 0.01, load_seconds: 2}}
"""
_ROBOTS_SLOWNESS, _PERIOD = 8, 0.1


def run(quick: bool) -> dict[str, Any]:
    fleets = [_compared(generated(seed)) for seed in range(1 if quick else 8)]
    ratios = [each["robots"] / each["with the best alone"] for each in fleets]
    return {
        "fleets": fleets,
        "times as many robots": {"mean": statistics.geometric_mean(ratios), "least": min(ratios)},
        "seconds with no result when the server dies": _gaps(1 if quick else 5),
    }


def generated(seed: int) -> Problem:
    """One or two servers with a GPU each. The robots cannot run any variant in time."""
    chance = random.Random(seed)
    servers = [f"fog{number}" for number in range(chance.randint(1, 2))]
    seconds, variants = chance.uniform(0.02, 0.04), []
    share = chance.uniform(0.3, 0.7)  # of a run, that a further frame adds to a batch
    for name, quality in (("large", 0.8), ("medium", 0.72), ("small", 0.6)):
        times = f"runtime: {{fog: {seconds}}}, marginal: {share * seconds}"
        variants.append(f"{name}: {{quality: {quality}, {times}, gpu_memory: 2 GB}}")
        seconds /= chance.uniform(*_SPEEDUPS)
    machines = ", ".join(f"{name}: {_SERVER}" for name in servers)
    links = (
        f"{{between: [pi, {name}], latency: {chance.uniform(0.002, 0.01)}, bandwidth: 50 Mbit/s}}"
        for name in servers
    )
    return loads(f"""
freshness: true
machines: {{pi: {{tier: robot, rate: 10 Hz, deadline: {chance.uniform(0.15, 0.25)}}},
           {machines}}}
links: [{", ".join(links)}]
algorithms:
  see: {{input: 30 kB, output: 1 kB, batch: 8, variants: {{{", ".join(variants)}}}}}
""")


def _compared(problem: Problem) -> dict[str, Any]:
    """Both sides batch, and have the same planner and simulation."""
    see = problem.algorithms["see"]
    best = replace(see, variants={"large": see.variants["large"]})
    alone, varied = capacity(replace(problem, algorithms={"see": best})), capacity(problem)
    where_it_fits = solve(with_robots(problem, alone.robots), time_limit=2)
    assert varied.carried
    return {
        "with the best alone": alone.robots,
        "robots": varied.robots,
        "mean quality": mean_quality(problem, varied.carried.predicted.variants),
        "mean quality where the best fits": mean_quality(problem, where_it_fits.variants),
    }


def _gaps(rounds: int) -> list[float]:
    """From the last result of the large variant to the first of the small, in each round."""
    gaps = []
    with on_loopback(_ONE_SERVER) as rig, filming([ROBOT], _PERIOD) as filmed:
        results = filmed[ROBOT]
        rig.start("allocator")
        rig.start(ROBOT, {workload.variable("slowness"): str(_ROBOTS_SLOWNESS)})
        for _ in range(rounds):
            rig.start("fog")
            rig.remote.status(
                PATIENCE, lambda _: _stands_by(rig) and [x.x for x in results[-1:]] == [3]
            )
            time.sleep(3 + random.random())
            count = len(results)
            rig.supervisor.kill("fog")
            time.sleep(6)
            pairs = itertools.pairwise(results[count - 1 :])
            gaps.append(max(later.came - earlier.came for earlier, later in pairs))
            assert results[-1].x == 1
    return gaps


def _stands_by(rig: Rig) -> bool:
    return any(each.host == ROBOT and each.is_loaded for each in rig.remote.load.standbys)
