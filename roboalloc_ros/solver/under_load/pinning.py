"""The hosts to which single robots are pinned."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.model.routes import machine_of

FREE = -1
"""In place of a machine: no pin."""


def pinned_hosts(tables: FleetTables, one_host: Flags, allowed: Flags) -> Ints:
    """By algorithm and column: the machine, or FREE. `allowed` is by algorithm and machine.

    A robot's own pin goes before what is `allowed` to all. But where an algorithm has one host,
    all robots follow that pin, so the two must agree.
    """
    pinned = np.full(tables.needed.shape, FREE)
    for column, each in enumerate(tables.columns):
        for name, host in (tables.problem.machines[each.robot].pins or {}).items():
            if name in each.needed:
                machine = tables.machine_index[machine_of(host, each.robot)]
                pinned[tables.position[name], column] = machine
    for run in np.flatnonzero(one_host & (pinned != FREE).any(1)).tolist():
        hosts = set(pinned[run].tolist()) - {FREE}
        if len(hosts) > 1 or not allowed[run, max(hosts)]:
            raise _conflict(tables, run, hosts)
        pinned[run, tables.needed[run]] = max(hosts)
    return pinned


def _conflict(tables: FleetTables, run: int, hosts: set[int]) -> ProblemError:
    names = " and ".join(sorted(tables.machines[host].name for host in hosts))
    other = "" if len(hosts) > 1 else " for one robot, and to another host for all"
    return ProblemError(
        f"'{tables.names[run]}' keeps state for all robots, and is pinned to {names}{other}; "
        "pin it to one host, or give it 'state: none' if any copy will do"
    )
