"""The memory that plans take on each machine, when every copy counts."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.costs.objectives import reference_plan
from roboalloc_ros.model.costs.usage import held_size, relays
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.queueing.tables import FleetTables

_REMEMBERED_SETS = 20_000


class CopyMemory:
    """Figures are by plan and machine, and include the machine's `background`.

    `a_copy` is what a further worker takes, by algorithm and machine. `idle_hosts` has a host for
    each algorithm that no robot needs.
    """

    def __init__(self, tables: FleetTables) -> None:
        self._tables = tables
        algorithms, machines = tables.algorithms, tables.machines
        outputs = np.array([each.output for each in algorithms], float)
        self._working = np.array([each.memory for each in algorithms], float)
        held = np.array([held_size(each) for each in algorithms], float)
        self.held = held[:, None] + outputs[:, None] * ~tables.is_robot
        self.a_copy = self.held + self._working[:, None]
        self.background = np.array([each.background for each in machines], float)
        self.idle = np.array([each.reserved for each in machines], float) + self.background
        np.add.at(self.idle, tables.robots, outputs @ tables.needed)
        self._heaviest = lru_cache(_REMEMBERED_SETS)(self._heaviest_of)
        self._relays = {run: self._relays_of(run) for run in tables.data_source}
        unneeded = [tables.names[run] for run in np.flatnonzero(~tables.needed.any(1))]
        usual = reference_plan(tables.problem) if unneeded else {}
        self.idle_hosts = {
            name: REQUESTER if tables.problem.algorithms[name].allows_requester else usual[name]
            for name in unneeded
        }

    def usage(self, workers: Ints, crowded: Flags) -> Floats:
        """`workers` is by plan, algorithm and machine.

        A `crowded` machine has several requests under way, so all its algorithms can run at once.
        """
        hosted, memory = workers > 0, self.least_usage(workers, crowded)
        for run, passes in self._relays.items():
            size = self._tables.sizes[self._tables.data_size[run]]
            memory += size * ((hosted[:, run] @ passes) & ~hosted[:, run])
        return memory

    def least_usage(self, workers: Ints, crowded: Flags | np.bool_ = np.False_) -> Floats:
        """Without relayed data. No plan that has these workers, or more, takes less."""
        hosted = workers > 0
        memory = self.idle + (workers * self.a_copy).sum(1)
        if self._working.any():
            plans, machines = np.nonzero(~crowded & (hosted.sum(1) > 1))
            memory[plans, machines] -= self._saved_in_turn(hosted[plans, :, machines])
        return memory

    def _saved_in_turn(self, hosted: Flags) -> Floats:
        """For each set of algorithms: the working memory that one request never uses at once."""
        packed = np.packbits(hosted, axis=1, bitorder="little")
        rows = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
        sets, index = np.unique(rows, return_inverse=True)
        heaviest = np.array([self._heaviest(each.tobytes()) for each in sets])
        return hosted @ self._working - heaviest[index]

    def _heaviest_of(self, packed: bytes) -> float:
        return self._tables.problem.concurrency.heaviest(int.from_bytes(packed, "little"))[0]

    def _relays_of(self, run: int) -> Flags:
        """By host and machine: whether the machine passes the algorithm's data on to that host."""
        tables = self._tables
        passes = np.zeros((len(tables.machines),) * 2, bool)
        for name, host in tables.machine_index.items():
            on_the_way = relays(tables.problem, tables.names[run], name)
            passes[host, [tables.machine_index[each] for each in on_the_way]] = True
        return passes
