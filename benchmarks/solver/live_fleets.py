"""Seeded fleets as a live allocator sees them: planned for staleness, and paced."""

from __future__ import annotations

import math
import random
from dataclasses import replace

from benchmarks.solver.loaded_fleets import between, loaded_fleet, varied_task_fleet
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem

_ROBOT_OVERHEAD, _SERVER_OVERHEAD = 0.002, 0.0005
_TAILS = 0.5, 1.4
"""Spreads, as shares of the runtime. The larger is as if one run in 20 were ten times slower."""


def live_fleet(seed: int) -> Problem:
    """2 to 40 robots, 1 to 10 algorithms, and from a fifth to twice what the servers can do.

    Small fleets are as likely as large ones, since they gain most from dealing.
    """
    rng = random.Random(f"live {seed}")
    sites = rng.randint(2, 4)
    servers, pressure = sites + rng.randint(1, 3), between(rng, 0.2, 2.0)
    robots = math.floor(between(rng, 2, 41))
    return as_live(loaded_fleet(robots, rng.randint(1, 10), sites, servers, pressure, seed), seed)


def live_task_fleet(seed: int) -> Problem:
    return as_live(varied_task_fleet(seed), seed)


def as_live(problem: Problem, seed: int) -> Problem:
    """With a live fleet's defaults. For one seed in three, half the algorithms have tails."""
    rng = random.Random(f"tails {seed}")
    machines = {
        name: replace(
            x, in_flight=None, overhead=_ROBOT_OVERHEAD if x.is_robot else _SERVER_OVERHEAD
        )
        for name, x in problem.machines.items()
    }
    algorithms = dict(problem.algorithms)
    for name in list(algorithms)[::2] if seed % 3 == 0 else ():
        algorithms[name] = _with_spread(algorithms[name], rng.uniform(*_TAILS))
    return replace(problem, machines=machines, algorithms=algorithms, freshness=True)


def has_tails(problem: Problem) -> bool:
    return any(each.spread for each in problem.algorithms.values())


def _with_spread(algorithm: Algorithm, share: float) -> Algorithm:
    return replace(algorithm, spread={k: share * time for k, time in algorithm.runtime.items()})
