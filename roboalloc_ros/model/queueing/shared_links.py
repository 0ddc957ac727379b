"""The parts of the network at which transfers wait for each other."""

from __future__ import annotations

import math

import numpy as np

from roboalloc_ros.model.arrays import Floats, Indices, Ints
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.queueing.loads import EXECUTOR, GPU, LINK, RADIO, RECEIVING, SENDING

_LONGEST_PACKET_SECONDS, _LARGEST_PACKET = 0.01, 64_000
"""A live fleet cuts its parcels about so fine."""
_BUSY_EXECUTOR = 0.5
"""One that can never be busier than this holds no request up for long."""


def packet_seconds(bandwidth: Floats | float) -> Floats:
    """How long one packet holds a port. Not even an urgent transfer can interrupt it."""
    return np.minimum(_LARGEST_PACKET / bandwidth, _LONGEST_PACKET_SECONDS)


class SharedLinks:
    """Numbers the *ports*: each machine's way out, each machine's way in, each link, each radio.

    A transfer passes its sender's way out, the narrowest link of its chain, its receiver's way in,
    and the radio of each end. The last port is unlimited, and stands where there is nothing to
    wait for. An executor is one thread, so it is a port too, which passes a second of `overhead`
    each second. So is a GPU, on which runs take turns as transfers do. `radio`, `executor` and
    `first_gpu` are by machine.
    """

    def __init__(self, problem: Problem, size: float, most_overhead: Floats) -> None:
        """`most_overhead` is by machine: its executor's load if all requests came there."""
        self._problem = problem
        self._count = count = len(problem.machines)
        index = {name: place for place, name in enumerate(problem.machines)}
        self._sources = np.array([index[link.source] for link in problem.links], np.intp)
        self._targets = np.array([index[link.target] for link in problem.links], np.intp)
        links = np.array([link.bandwidth for link in problem.links], float)
        ways = [self._own_bandwidth(ends, links) for ends in (self._sources, self._targets)]
        members = [[index[name] for name in each] for each in problem.radio_members.values()]
        radios = [
            problem.radios[name].bandwidth or float(np.maximum(*ways)[on_it].max())
            for name, on_it in zip(problem.radio_members, members, strict=True)
        ]
        self._executors = np.flatnonzero(most_overhead > _BUSY_EXECUTOR)
        threads = np.ones(len(self._executors))
        gpus = np.array([len(machine.gpus) for machine in problem.machines.values()])
        wired = [*ways, links, np.ones(gpus.sum())]
        self.bandwidth: Floats = np.concatenate([*wired, threads, radios, [math.inf]])
        self.first_gpu = 2 * count + len(links) + gpus.cumsum() - gpus
        self.free = len(self.bandwidth) - 1
        self._first_radio = self.free - len(radios)
        self._first_executor = self._first_radio - len(threads)
        self.executor = np.full(count, self.free)
        self.executor[self._executors] = np.arange(self._first_executor, self._first_radio)
        self.radio = np.full(count, self.free)
        for port, on_it in enumerate(members, start=self._first_radio):
            self.radio[on_it] = port
        self._narrowest = np.full((count, count), self.free)
        self._narrowest[self._sources, self._targets] = 2 * count + np.arange(len(links))
        if len(links) < count * (count - 1) and np.isfinite(links).any():
            self._follow_chains(size)
        self._drop_needless()

    def ports(self, source: Indices, target: Indices) -> tuple[Ints, ...]:
        wired = source, self._narrowest[source, target], self._count + target
        if self._first_radio == self.free:
            return wired
        return (*wired, self.radio[source], self.radio[target])

    def describe(self, port: int) -> tuple[str, str, str]:
        """The kind, machine and subject of its `Load`."""
        if port >= self._first_radio:
            name, members = list(self._problem.radio_members.items())[port - self._first_radio]
            return RADIO, members[0], name
        if port >= self._first_executor:
            machine = self._executors[port - self._first_executor]
            return EXECUTOR, list(self._problem.machines)[machine], ""
        if port >= self.first_gpu[0]:
            machine = int(np.searchsorted(self.first_gpu, port, "right")) - 1
            return GPU, list(self._problem.machines)[machine], str(port - self.first_gpu[machine])
        if port >= 2 * self._count:
            link = self._problem.links[port - 2 * self._count]
            return LINK, link.source, link.target
        name = list(self._problem.machines)[port % self._count]
        return (SENDING if port < self._count else RECEIVING), name, ""

    def _own_bandwidth(self, ends: Ints, links: Floats) -> Floats:
        """As declared, or else that of the machine's fastest link."""
        fastest = np.zeros(self._count)
        np.maximum.at(fastest, ends, links)
        machines = self._problem.machines.values()
        pairs = zip(machines, fastest.tolist(), strict=True)
        return np.array([machine.bandwidth or found or math.inf for machine, found in pairs], float)

    def _follow_chains(self, size: float) -> None:
        """Floyd and Warshall's closure for the largest transfer. A direct link is always taken."""
        direct, narrowest = self._narrowest.copy(), self._narrowest
        seconds = np.full(direct.shape, math.inf)
        seconds[self._sources, self._targets] = [
            link.latency + size / link.bandwidth for link in self._problem.links
        ]
        is_direct = seconds < math.inf
        is_robot = np.array([machine.is_robot for machine in self._problem.machines.values()])
        joins_robots = is_direct[:, is_robot].any(1)
        through = np.empty_like(seconds)
        for via in np.flatnonzero(~is_robot | joins_robots):
            np.add(seconds[:, via, None], seconds[via], out=through)
            rows, columns = np.divmod(np.flatnonzero(through < seconds), self._count)
            seconds[rows, columns] = through[rows, columns]
            first, second = narrowest[rows, via], narrowest[via, columns]
            is_first = self.bandwidth[first] <= self.bandwidth[second]
            narrowest[rows, columns] = np.where(is_first, first, second)
        narrowest[is_direct] = direct[is_direct]

    def _drop_needless(self) -> None:
        """A link that no chain passes, and that is as fast as one of its ends, adds no wait."""
        count, own = self._count, 2 * self._count + np.arange(len(self._sources))
        np.fill_diagonal(self._narrowest, self.free)
        uses = np.bincount(self._narrowest.ravel(), minlength=len(self.bandwidth))
        ends = np.minimum(self.bandwidth[self._sources], self.bandwidth[count + self._targets])
        needless = (uses[own] == 1) & (self.bandwidth[own] >= ends)
        self._narrowest[self._sources[needless], self._targets[needless]] = self.free
