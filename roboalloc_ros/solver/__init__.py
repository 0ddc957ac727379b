"""Find the best plan, and prove it. docs/solver.md says how."""

from roboalloc_ros.solver.front import Front, pareto
from roboalloc_ros.solver.questions import BASELINES, METHODS, compare, size, solve
from roboalloc_ros.solver.result import Progress, Result

__all__ = [
    "BASELINES",
    "METHODS",
    "Front",
    "Progress",
    "Result",
    "compare",
    "pareto",
    "size",
    "solve",
]
