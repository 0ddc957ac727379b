"""What the tasks at each contested resource leave of it to each other."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.model.queueing.cores import threads_at_once
from roboalloc_ros.model.queueing.lanes import Lanes, LaneWork
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.shared_links import packet_seconds
from roboalloc_ros.model.queueing.visits import Resources


class TaskSharing:
    """Figures are by lane. `numbers` are the lanes' resources, sorted, and `task` their tasks."""

    def __init__(
        self, requests: Requests, workers: Ints, in_flight: Floats, numbers: Ints, task: Ints
    ) -> None:
        tables, kinds = requests.tables, Resources(requests.tables)
        plan, within = np.divmod(numbers, kinds.count)
        self.is_port = within >= kinds.first_port
        threads, at = np.ones(len(numbers)), (within >= kinds.first_cores) & ~self.is_port
        machine = within[at] - kinds.first_cores
        threads[at] = threads_at_once(requests, workers, in_flight)[plan[at], task[at], machine]
        threads[threads == 0] = 1.0  # it has only chores there
        self._lanes = Lanes(numbers, tables.share[task], threads)
        port = np.where(self.is_port, within - kinds.first_port, tables.links.free)
        self._packet = packet_seconds(tables.links.bandwidth[port])
        self._stretch = np.ones(len(numbers))

    def room(self, loads: Floats) -> Floats:
        return self._lanes.room(loads)

    def on_ports(self, load: Floats, run: Floats, most_open: Floats) -> tuple[Floats, Floats]:
        """By how much a transfer is stretched, and its wait for the packet that is on the wire.

        A lane's transfers take `run` seconds each, and `load` of the port together.
        """
        present = np.minimum(load * self._stretch, 1.0)
        work = LaneWork(np.ones(len(load)), run, load, present, most_open)
        self._stretch = 1 + self._lanes.taken(1.0, 1.0, work)
        behind = self._lanes.of_rivals(load * np.minimum(self._packet, run)) / 2
        return self._stretch, behind
