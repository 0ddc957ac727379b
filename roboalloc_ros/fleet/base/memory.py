"""How much memory a machine has for algorithms."""

from __future__ import annotations

import math
from typing import NamedTuple

import psutil

from roboalloc_ros.model.parts import Machine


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
    installed = psutil.virtual_memory()
    return as_declared(declared, installed.total, installed.total - installed.available)


def as_declared(declared: Machine, installed: float, in_use: float) -> MachineMemory:
    in_use = declared.reserved or in_use
    if declared.memory < math.inf:
        # What the whole computer uses says nothing about a limit that the file sets lower.
        return MachineMemory(declared.memory, in_use, declared.reserved)
    return MachineMemory(installed or math.inf, in_use, in_use)
