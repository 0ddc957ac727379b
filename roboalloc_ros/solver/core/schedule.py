"""The response times of a whole plan, for all robots at once."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from roboalloc_ros.model.arrays import FAR, IGNORED, Floats, Ints
from roboalloc_ros.solver.core.instance import Instance

_MOST_LIST_SCHEDULED = 500
"""List scheduling takes time in the square of a queue's length."""

Queue = tuple[Floats, Floats]
"""A machine's last start, by robot, and when its slots come free, by slot and robot, in order."""


class Schedule:
    """The durations that a choice of hosts fixes. Each is an array over the requesting robots."""

    def __init__(self, instance: Instance, hosts: Ints) -> None:
        self.instance = instance
        self.hosts = hosts
        robots, seconds = instance.robots, instance.transfers.seconds
        copied = hosts == instance.requester
        self.machines = np.where(copied[:, None], robots, hosts[:, None])
        runtime = instance.runtime[np.arange(len(hosts)), np.where(copied, 0, hosts)]
        self.run = np.where(copied[:, None], instance.own_runtime, runtime[:, None])
        if (rows := instance.fetching).size:
            size, source = instance.data_size[rows, None], instance.data_source[rows, None]
            self.run[rows] += seconds(size, source, self.machines[rows])

        self.head = np.zeros_like(self.run)
        rows = np.flatnonzero(instance.hears & ~copied)
        self.head[rows] = seconds(instance.input_size[rows, None], robots, hosts[rows, None])
        self.back = np.where(instance.returned, 0.0, IGNORED)
        rows = np.flatnonzero(instance.returned.any(1) & ~copied & instance.counts_return)
        self.back[rows] += seconds(instance.output_size[rows, None], hosts[rows, None], robots)
        self.arriving = self._edges(copied)

    def ready(self, algorithm: int, finish: Floats) -> Floats:
        ready = self.head[algorithm]
        for earlier, move in self.arriving[algorithm]:
            ready = np.maximum(ready, finish[earlier] + move)
        return ready

    def times(self, order: Sequence[int] | None = None) -> Floats:
        """The response times with machines queueing in `order`; with none, nothing queues."""
        return (self.finishes(order) + self.back).max(0)

    def finishes(self, order: Sequence[int] | None = None) -> Floats:
        finish = np.empty_like(self.run)
        queues = self.empty_queues() if order else {}
        for algorithm in order or range(len(finish)):
            start = self.ready(algorithm, finish)
            if queues:
                start = self.enqueue(algorithm, start, queues)
            finish[algorithm] = start + self.run[algorithm]
        return finish

    @cached_property
    def tails(self) -> Floats:
        """From each algorithm's start to the end of the request, if nothing queues."""
        tails = self.back.copy()
        for algorithm in reversed(range(len(tails))):
            tails[algorithm] += self.run[algorithm]
            for earlier, move in self.arriving[algorithm]:
                np.maximum(tails[earlier], tails[algorithm] + move, out=tails[earlier])
        return tails

    @cached_property
    def queue_of(self) -> list[int | None]:
        """The queue that each algorithm joins, if any.

        One request visits one robot's copies, so all robots share the queue of `requester`. An
        algorithm placed on a robot joins that too, in the request of that robot itself.
        """
        instance = self.instance
        slotted = np.append(instance.slots > 0, instance.slots[instance.robots].any())
        used = slotted[self.hosts] & instance.needed.any(1)
        return [int(host) if joins else None for host, joins in zip(self.hosts, used, strict=True)]

    def empty_queues(self) -> dict[int, Queue]:
        instance, queues = self.instance, {}
        for host in set(self.queue_of) - {None}:
            assert host is not None
            slots = instance.slots[instance.robots if host == instance.requester else host]
            slots = np.broadcast_to(slots, instance.robots.shape)
            free = np.arange(min(slots.max(), len(self.hosts)))[:, None] >= np.maximum(slots, 1)
            queues[host] = (np.zeros(len(slots)), free * FAR)
        return queues

    def enqueue(self, algorithm: int, ready: Floats, queues: dict[int, Queue]) -> Floats:
        """The start of `algorithm`. Its queues are replaced, never changed, so copies stay true."""
        instance, host = self.instance, self.queue_of[algorithm]
        if host is None:
            return ready
        waits = instance.needed[algorithm] & (instance.slots[self.machines[algorithm]] > 0)
        parts = [(host, waits)]
        if host != instance.requester and instance.is_robot[host] and instance.requester in queues:
            at_home = instance.robots == host
            parts = [(host, waits & ~at_home), (instance.requester, waits & at_home)]
        start = ready
        for queue, joins in parts:
            last, free = queues[queue]
            start = np.where(joins, np.maximum(np.maximum(start, last), free[0]), start)
            free = free.copy()
            free[0] = np.where(joins, start + self.run[algorithm], free[0])
            if len(free) > 1:
                free.sort(axis=0)
            queues[queue] = (np.where(joins, start, last), free)
        return start

    def likely_orders(self) -> list[Sequence[int]]:
        """Level by level, longest tail first, and soonest start first."""
        urgency = np.maximum(self.tails, 0).mean(1)
        by_tail = np.argsort(-urgency, kind="stable").tolist()
        orders: list[Sequence[int]] = [range(len(urgency)), by_tail]
        if len(urgency) <= _MOST_LIST_SCHEDULED:
            orders.append(self._soonest_first(urgency.tolist()))
        return orders

    def _soonest_first(self, urgency: list[float]) -> list[int]:
        """List scheduling for an average robot; of equal starts the longest tail goes first."""
        instance = self.instance
        run, head = self.run.mean(1).tolist(), self.head.mean(1).tolist()
        free = {host: [0.0] * len(queue[1]) for host, queue in self.empty_queues().items()}
        missing = [len(earlier) for earlier in instance.before]
        waiting = [(head[i], -urgency[i], i) for i, count in enumerate(missing) if not count]
        heapq.heapify(waiting)
        finish: dict[int, float] = {}
        while waiting:
            start, rank, algorithm = heapq.heappop(waiting)
            if (host := self.queue_of[algorithm]) is not None:
                if free[host][0] > start:
                    heapq.heappush(waiting, (free[host][0], rank, algorithm))
                    continue
                heapq.heapreplace(free[host], start + run[algorithm])
            finish[algorithm] = start + run[algorithm]
            for later in instance.behind[algorithm]:
                missing[later] -= 1
                if not missing[later]:
                    arrivals = (finish[j] + move.flat[0] for j, move in self.arriving[later])
                    heapq.heappush(waiting, (max(head[later], *arrivals), -urgency[later], later))
        return list(finish)

    def _edges(self, copied: Ints) -> list[list[tuple[int, Floats]]]:
        """For each algorithm, its predecessors with the time that their outputs take to come."""
        instance = self.instance
        source, target = instance.edge_source, instance.edge_target
        size, seconds = instance.output_size[source], instance.transfers.seconds
        # Only an edge with one end on the requester differs from robot to robot.
        moves = list(seconds(size, self.machines[source, 0], self.machines[target, 0]))
        if (mixed := np.flatnonzero(copied[source] != copied[target])).size:
            ends = self.machines[source[mixed]], self.machines[target[mixed]]
            for edge, move in zip(mixed, seconds(size[mixed, None], *ends), strict=True):
                moves[edge] = move
        each = iter(moves)
        return [[(earlier, next(each)) for earlier in before] for before in instance.before]
