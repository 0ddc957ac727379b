"""The memory and load that whole and partial plans put on each machine."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Flags, Floats, Ints
from roboalloc_ros.model.costs.usage import held_for_all, held_size, relays
from roboalloc_ros.model.robot_tasks import robot_tasks
from roboalloc_ros.solver.core.instance import Instance

UNPLACED = -1
_REMEMBERED_SETS = 20_000


class Usage(NamedTuple):
    """The memory and load on each machine under one placement.

    `peaks` pairs machines with the algorithms that set their working memory.
    """

    memory: Floats
    load: Floats
    peaks: list[tuple[Ints, tuple[int, ...]]]


class UsageModel:
    """Works out the memory and load on each machine, with some or all algorithms placed."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        algorithms, robots = instance.algorithms, instance.robots
        self.held = np.array([held_size(each) for each in algorithms], dtype=float)
        self.held_for_all = np.array(
            [held_for_all(instance.problem, n) for n in instance.names], float
        )
        self.output = np.array([each.output for each in algorithms], dtype=float)
        self.working = np.array([each.memory for each in algorithms], dtype=float)
        self.idle = np.array([machine.reserved for machine in instance.machines], dtype=float)
        self.idle += instance.background
        self.idle[robots] += self.output @ instance.needed
        self._rates = np.array([each.rate for each in robot_tasks(instance.problem)], float)
        self.has_load = instance.has_slots and bool(self._rates.any())
        self.heaviest = lru_cache(_REMEMBERED_SETS)(instance.problem.concurrency.heaviest)
        self._relays: dict[tuple[int, int], list[int]] = {}
        self._needed_bits = [
            sum(1 << index for index in np.flatnonzero(instance.needed[:, members[0]]).tolist())
            for members in instance.classes
        ]

    def usage(self, hosts: Ints, watched: Flags) -> Usage:
        """What the placed algorithms use. Working memory counts on `watched` machines only."""
        instance, count = self._instance, self._instance.requester
        copied = np.flatnonzero(hosts == count)
        placed = np.flatnonzero((hosts >= 0) & (hosts < count))
        machines = hosts[placed]
        sizes = self.held_for_all[placed] + self.output[placed] * ~instance.is_robot[machines]
        memory = self.idle + np.bincount(machines, sizes, count)
        memory[instance.robots] += self.held[copied] @ instance.needed[copied]
        for algorithm in instance.fetching.tolist():
            if hosts[algorithm] != UNPLACED:
                size = instance.transfers.sizes[instance.data_size[algorithm]]
                memory[self.relays(algorithm, int(hosts[algorithm]))] += size
        peaks = []
        for sharing, bits in self._hosted_sets(copied, placed[watched[machines]], hosts):
            size, chosen = self.heaviest(bits)
            memory[sharing] += size
            peaks.append((sharing, chosen))
        load = np.zeros(count)
        if self.has_load:
            load += np.bincount(machines, self.fleet_load[placed, machines], count)
            load[instance.robots] += self.own_load[copied].sum(0)
        return Usage(memory, load, peaks)

    def relays(self, algorithm: int, host: int) -> list[int]:
        if (algorithm, host) not in self._relays:
            instance = self._instance
            names = relays(instance.problem, instance.names[algorithm], instance.host_names[host])
            self._relays[algorithm, host] = [instance.host_index[name] for name in names]
        return self._relays[algorithm, host]

    @cached_property
    def fleet_load(self) -> Floats:
        """By algorithm and machine: the load of serving every robot that needs it."""
        runtime = self._instance.runtime
        return (self._instance.needed @ self._rates)[:, None] * np.where(runtime < FAR, runtime, 0)

    @cached_property
    def own_load(self) -> Floats:
        """By algorithm and robot: the load of its own copy."""
        return self._instance.own_runtime * self._rates

    @cached_property
    def parallel(self) -> Flags:
        """By pair of algorithms: whether neither depends on the other."""
        descendants = self._instance.problem.concurrency.descendants
        count, width = len(descendants), (len(descendants) + 7) // 8
        packed = np.frombuffer(b"".join(d.to_bytes(width, "little") for d in descendants), np.uint8)
        later = np.unpackbits(packed.reshape(count, width), axis=1, count=count, bitorder="little")
        return (later | later.T | np.eye(count, dtype=np.uint8)) == 0

    def _hosted_sets(self, copied: Ints, placed: Ints, hosts: Ints) -> list[tuple[Ints, int]]:
        """The sets of algorithms in use, each with the machines that host exactly that set."""
        own: dict[int, int] = {}
        for algorithm, machine in zip(placed.tolist(), hosts[placed].tolist(), strict=True):
            own[machine] = own.get(machine, 0) | 1 << algorithm
        shared = []
        if copied.size:
            copies = sum(1 << algorithm for algorithm in copied.tolist())
            for members, needed in zip(self._instance.classes, self._needed_bits, strict=True):
                robots = self._instance.robots[members].tolist()
                shared.append((np.array([r for r in robots if r not in own], int), copies & needed))
                own.update({r: own[r] | copies & needed for r in own.keys() & robots})
        return shared + [(np.array([machine]), bits) for machine, bits in own.items()]
