"""HEFT (Topcuoglu, Hariri and Wu, 2002), for a request of the average robot.

Algorithms are taken by upward rank, and each goes where it finishes first. Like the original it
looks neither at memory nor ahead to the result's return. A machine queues only if it has `slots`.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict

import numpy as np

from roboalloc_ros.model.arrays import FAR, NEVER, Flags, Floats, Indices, Ints
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.instance import Instance

_MOST_AVERAGED = 24


def heft(instance: Instance, hosts: Flags, clock: Clock) -> tuple[Ints, list[int]]:
    """A host for each algorithm, and the order in which they were scheduled."""
    instance.transfers.prepare(clock.check)
    order = np.argsort(-_upward_ranks(instance, hosts), kind="stable").tolist()
    robots = _spaced(instance.robots)
    slots = np.append(instance.slots, instance.slots[instance.robots].max())
    busy: dict[int, list[float]] = defaultdict(list)
    chosen, finish, free = np.zeros(len(order), np.intp), np.zeros(len(order)), np.zeros(len(slots))

    def arrival(size: Indices, source: Indices) -> Floats:
        """By host. From the requester and to it, times are averages over robots."""
        machines, seconds = np.arange(instance.requester), instance.transfers.seconds
        if source == instance.requester:
            return np.append(seconds(size, robots[:, None], machines).mean(0), 0)
        direct = seconds(size, source, machines)
        return np.append(direct, direct[robots].mean())

    for algorithm in order:
        clock.check()
        start = free
        if instance.hears[algorithm]:
            start = np.maximum(start, arrival(instance.input_size[algorithm], instance.requester))
        for j in instance.before[algorithm]:
            start = np.maximum(start, arrival(instance.output_size[j], chosen[j]) + finish[j])
        done = start + np.append(
            instance.runtime[algorithm], instance.own_runtime[algorithm].mean()
        )
        if (source := instance.data_source[algorithm]) >= 0:
            done += arrival(instance.data_size[algorithm], source)
        cost = np.where(hosts[algorithm], done + FAR * ~instance.reachable[algorithm], np.inf)
        # In a tie `requester` goes before any one robot.
        host = len(cost) - 1 - int(cost[::-1].argmin())
        chosen[algorithm], finish[algorithm] = host, done[host]
        if slots[host]:
            heapq.heappush(busy[host], done[host])
            full = len(busy[host]) == slots[host]
            free[host] = max(start[host], heapq.heappop(busy[host]) if full else 0)
    return chosen, order


def _upward_ranks(instance: Instance, hosts: Flags) -> Floats:
    """The longest way to the end, by runtimes averaged over hosts and moves over pairs of them."""
    runtime = np.column_stack([instance.runtime, instance.own_runtime.mean(1)])
    ranks = runtime.mean(1, where=hosts)
    some = _spaced(np.arange(instance.requester))
    moves = instance.transfers.seconds(instance.output_size[:, None, None], some[:, None], some)
    sending = moves.mean((1, 2), where=moves < NEVER)
    for algorithm in reversed(range(len(ranks))):
        if later := instance.behind[algorithm]:
            ranks[algorithm] += sending[algorithm] + ranks[later].max()
    return ranks


def _spaced(machines: Ints) -> Ints:
    step = math.ceil(len(machines) / _MOST_AVERAGED)
    return machines[::step]
