"""The processor time that a request costs executors, beside its runs: `overhead`, and coding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.queueing.requests import Requests


class Chores(NamedTuple):
    """Each takes `seconds` on a `machine`. If it must wait, that delays the request's `cell`."""

    cell: Ints
    machine: Ints
    seconds: Floats


def overheads_of(requests: Requests) -> Chores:
    """One for each machine that has a part in a request, the robot's own among them."""
    overhead = requests.tables.overhead
    run, column = np.nonzero(requests.needed & requests.is_answered & overhead.any())
    cell = np.tile(run * requests.columns + column, 2)
    machine = np.append(requests.hosts[run, column], requests.own[column])
    first = np.unique(np.tile(column, 2) * len(overhead) + machine, return_index=True)[1]
    first = first[overhead[machine[first]] > 0]
    return Chores(cell[first], machine[first], overhead[machine[first]])


def codings_of(requests: Requests, cell: Ints) -> list[Chores]:
    """At both ends of those transfers that are coded. `cell` counts from the first transfer."""
    tables, payloads = requests.tables, requests.tables.payloads
    if not payloads.has_coding:
        return []
    size = tables.size[cell // requests.columns]
    sender, receiver = requests.senders.ravel()[cell], requests.receivers.ravel()[cell]
    at = np.flatnonzero(payloads.is_coded(size, sender, receiver))
    cell = cell[at] + requests.runs * requests.columns
    ends = (sender[at], payloads.encode), (receiver[at], payloads.decode)
    return [Chores(cell, machine, seconds[size[at], machine]) for machine, seconds in ends]
