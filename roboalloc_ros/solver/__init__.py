"""Find the best plan, and prove it. docs/solver.md says how."""

from roboalloc_ros.solver.api import BASELINES, METHODS, compare, size, solve
from roboalloc_ros.solver.core.result import Progress, Result
from roboalloc_ros.solver.load_planner import LOAD_BASELINES
from roboalloc_ros.solver.pareto_front import Front, pareto

__all__ = [
    "BASELINES",
    "LOAD_BASELINES",
    "METHODS",
    "Front",
    "Progress",
    "Result",
    "compare",
    "pareto",
    "size",
    "solve",
]
