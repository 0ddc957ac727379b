"""How much memory a machine has for algorithms."""

from __future__ import annotations

import contextlib
import math
from pathlib import Path
from typing import NamedTuple

import psutil

from roboalloc_ros.fleet.base.control_groups import OWN_GROUPS, ROOT, groups_for
from roboalloc_ros.model.parts import Machine

# In versions 2 and 1: the files with the limit and the use, and how memory.stat's keys begin.
_GROUP_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


class MachineMemory(NamedTuple):
    """`in_use` is what was taken before any algorithm. `counted` is what counts against `limit`."""

    limit: float
    in_use: float
    counted: float

    @property
    def room(self) -> float:
        return self.limit - self.counted


def memory_of(declared: Machine) -> MachineMemory:
    """Of this computer, now."""
    total, available = usable_memory()
    return as_declared(declared, total, total - available)


def usable_memory(own_groups: Path = OWN_GROUPS, root: Path = ROOT) -> tuple[float, float]:
    """All, and what is still available: the computer's, or less if a control group limits it."""
    installed = psutil.virtual_memory()
    groups = map(_allowance, groups_for("memory", own_groups, root))
    limits, rests = zip((installed.total, installed.available), *groups, strict=True)
    return min(limits), min(rests)


def as_declared(declared: Machine, installed: float, in_use: float) -> MachineMemory:
    in_use = declared.reserved or in_use
    if declared.memory < math.inf:
        # What the whole computer uses says nothing about a limit that the file sets lower.
        return MachineMemory(declared.memory, in_use, declared.reserved)
    return MachineMemory(installed or math.inf, in_use, in_use)


def _allowance(group: Path) -> tuple[float, float]:
    """Its limit, and the rest of that. Cached files are charged to it too, but they give way."""
    for limit_file, usage_file, prefix in _GROUP_FILES:
        with contextlib.suppress(OSError, ValueError):
            limit, used = (int((group / name).read_text()) for name in (limit_file, usage_file))
            figures = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
            cached = sum(int(figures.get(f"{prefix}{x}_file", 0)) for x in ("active", "inactive"))
            return limit, max(limit - max(used - cached, 0), 0)
    return math.inf, math.inf
