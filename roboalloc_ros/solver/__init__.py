"""Find the best plan, and prove it."""

from roboalloc_ros.solver.plain import solve
from roboalloc_ros.solver.result import Progress, Result

__all__ = ["Progress", "Result", "solve"]
