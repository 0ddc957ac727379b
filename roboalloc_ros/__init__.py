"""Decide where each algorithm of a robot fleet runs, and run it there.

The public names load on first use, so that planning needs no ROS, and a robot loads no solver.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ("FleetError", "PayloadError", "ProblemError", "RequestError", "RoboallocError"),
    "model.parts": ("REQUESTER", "Algorithm", "Data", "Link", "Machine", "Task"),
    "model.problem": ("Problem",),
    "model.file": ("load", "loads", "dumps"),
    "model.evaluation": ("evaluate", "Evaluation"),
    "solver": ("solve", "Result", "compare", "pareto", "size"),
    "simulation.summary": ("simulate", "Simulation"),
    "simulation.capacity": ("capacity", "Capacity"),
    "nodes.client": ("Client", "Answer"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)
