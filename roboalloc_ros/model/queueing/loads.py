"""The resources that requests wait for, how full each is, and the words for that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

WORKERS, CORES, SENDING, RECEIVING, LINK = "workers", "cores", "sending", "receiving", "link"
RADIO, EXECUTOR, GPU = "radio", "executor", "gpu"
FULL = 0.98
"""A resource that is busier than this holds its robots back."""


@dataclass(frozen=True)
class Load:
    """How full one resource of `machine` is. Full is 1.

    `subject` is the algorithm of `workers`, the far end of a `link`, the number of a `gpu`, or the
    name of a `radio`, for which the first machine on it stands. `capacity` counts workers, cores
    or bytes per second. A worker that batches counts as busy for its requests' parts of full ones.
    `demand` is what the load would be if every frame were served. Of all algorithms, `algorithm`,
    which is in `task`, has the largest `share` of that, by its runs or by its transfers.
    """

    kind: str
    machine: str
    subject: str
    capacity: float
    robots: int
    demand: float
    busy: float
    algorithm: str = ""
    task: str = ""
    share: float = 1.0

    @property
    def name(self) -> str:
        return resource_name(self.kind, self.machine, self.subject, self.capacity)

    @property
    def is_full(self) -> bool:
        return self.busy >= FULL and self.demand > 1


def resource_name(kind: str, machine: str, subject: str, capacity: float) -> str:
    if kind == WORKERS:
        workers = "worker" if capacity == 1 else f"{capacity:g} workers"
        return f"the {workers} of {subject} on {machine}"
    if kind == CORES:
        return f"the processor of {machine}"
    if kind == EXECUTOR:
        return f"the executor of {machine}"
    if kind == GPU:
        return f"GPU {subject} of {machine}"
    if kind == RADIO:
        return f"the radio {subject}"
    if kind == LINK:
        return f"the link from {machine} to {subject}"
    return f"the link {'out of' if kind == SENDING else 'into'} {machine}"


def fullest_first(loads: Sequence[Load]) -> tuple[Load, ...]:
    """Of several that are full, the one that holds back the most robots comes first."""

    def rank(load: Load) -> tuple[bool, float, int, float]:
        return load.is_full, min(load.busy, FULL), load.robots, load.demand

    return tuple(sorted(loads, key=rank, reverse=True))


def bottleneck_of(loads: Sequence[Load]) -> str:
    """One sentence on the first of `loads`; empty if nothing is loaded."""
    if not loads or not loads[0].busy:
        return ""
    load = loads[0]
    blame = ""
    if load.kind != WORKERS and len({each.task for each in loads}) > 1:
        blame = f"; {_user_of(load)}"
    if not load.is_full:
        return f"The fullest resource is {load.name}, at {load.busy:.0%}{blame}."
    robots = "1 robot asks" if load.robots == 1 else f"{load.robots} robots ask"
    asked = f"{robots} for {load.demand:.0%} of what it can do"
    return f"The bottleneck is {load.name}: {asked}{blame}."


def _user_of(load: Load) -> str:
    task = "" if load.task == load.algorithm else f", in the task {load.task}"
    share = "all" if round(load.share, 2) == 1 else f"{load.share:.0%}"
    return f"{share} of that is for {load.algorithm}{task}"
