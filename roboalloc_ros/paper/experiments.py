"""Every experiment by name. Each takes a seed, and whether to draw only a few samples."""

from __future__ import annotations

from collections.abc import Callable

from roboalloc_ros.paper import balancing, comparison, scaling, three_robots
from roboalloc_ros.paper.experiment_result import ExperimentResult

EXPERIMENTS: dict[str, Callable[[int, bool], ExperimentResult]] = {
    "three-robots": three_robots.run,
    "memory": balancing.run,
    "architectures": comparison.run_quality,
    "solve-time": comparison.run_solve_time,
    "scaling": scaling.run,
}
