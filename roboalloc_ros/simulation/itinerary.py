"""One task's way through the machines, laid out for a simulation."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from roboalloc_ros.fleet.host.turns import Turns
from roboalloc_ros.model.arrays import NEVER, Ints
from roboalloc_ros.model.queueing.gpus import place_workers
from roboalloc_ros.model.queueing.loads import CORES, GPU, WORKERS
from roboalloc_ros.model.queueing.shared_links import packet_seconds
from roboalloc_ros.model.queueing.tables import FleetTables
from roboalloc_ros.simulation.ports import Port, PortLane
from roboalloc_ros.simulation.processor import Processor
from roboalloc_ros.simulation.resources import Agenda, Resource, Workers
from roboalloc_ros.simulation.variation import Variation

ResourceKey = tuple[str, str, str, str]
"""The kind, machine and subject of a `Load`, and the robot that has it to itself, if one does."""


@dataclass(slots=True)
class Trip:
    """A transfer. It waits at each of its `ports`, then takes `seconds`.

    `takers` are the stops that it is for, with None for the robot.
    """

    seconds: float
    ports: list[tuple[PortLane, float]]
    takers: list[Stop | None] = field(default_factory=list)

    @property
    def on_the_wire(self) -> float:
        """The part of its seconds in which it passes its ports."""
        return min(max(seconds for _, seconds in self.ports), self.seconds)


@dataclass(slots=True, eq=False)
class Stop:
    """A run. It holds a worker while it computes, and for `waiting` more seconds.

    Its runtime varies by its `factors`, or else as usual. Each further request of a batch adds
    the share `marginal` of it. With `gpus`, it must also have one of those for all that time.
    """

    number: int
    machine: int
    workers: Workers
    processor: Processor | None
    computing: float
    width: float
    waiting: float
    slots: int
    fetch: Trip | None
    turns: Turns
    factors: Iterator[float] | None
    marginal: float = 1.0
    gpus: Iterator[PortLane] | None = None
    trips: dict[int, Trip] = field(default_factory=dict)


class Equipment:
    """Makes each resource when the first itinerary needs it."""

    def __init__(
        self, tables: FleetTables, workers: Ints, agenda: Agenda, variation: Variation
    ) -> None:
        self.tables = tables
        self.resources: dict[ResourceKey, Resource] = {}
        self._trips: dict[tuple[int, int, int, int], Trip] = {}
        self._workers = workers
        self._placed = place_workers(tables, workers[None])
        self._gpus: dict[tuple[int, int], Iterator[PortLane]] = {}
        self._agenda = agenda
        self._variation = variation
        self.overheads = [0.0] * len(tables.machines)  # each executor's processor time so far
        self.turns = [
            Turns(cores, functools.partial(self.overheads.__getitem__, machine))
            for machine, cores in enumerate(tables.cores.tolist())
        ]

    def do_chores(self, way: Itinerary) -> None:
        """They load the cores, and hold up no request."""
        for machine, overhead, coding in way.chores:
            self.overheads[machine] += overhead
            if processor := self.processor(machine):
                processor.compute(overhead + coding, 1.0, way.weight, lambda *_: None, None, None)

    def factors(self, run: int, machine: int) -> Iterator[float] | None:
        algorithm, there = self.tables.algorithms[run], self.tables.machines[machine]
        spread, runtime = algorithm.spread_on(there), algorithm.runtime_on(there)
        return (
            self._variation.runtimes(spread / runtime) if spread is not None and runtime else None
        )

    def workers(self, run: int, machine: int, robot: str) -> Workers:
        tables = self.tables
        owner = robot if tables.private[run] else ""
        count = int(tables.workers[run] if owner else self._workers[run, machine])
        batch = int(tables.batch[run]) if tables.amortised[run, machine] < 1 else 1
        key = WORKERS, tables.machines[machine].name, tables.names[run], owner
        found = self.resources.setdefault(key, Workers(count, batch))
        assert isinstance(found, Workers)
        return found

    def gpus(self, run: int, machine: int) -> Iterator[PortLane] | None:
        """Its workers' devices, in turn."""
        tables = self.tables
        if tables.gpu_memory[run, machine] and (run, machine) not in self._gpus:
            task, lanes = int(tables.task_of_run[run]), []
            for device, count in enumerate(self._placed[machine][0, run].tolist()):
                key = GPU, tables.machines[machine].name, str(device), ""
                port = self.resources.setdefault(key, Port(float(packet_seconds(1.0))))
                assert isinstance(port, Port)
                lanes += [port.lane(task, float(tables.share[task])) for _ in range(count)]
            self._gpus[run, machine] = itertools.cycle(lanes)
        return self._gpus.get((run, machine))

    def processor(self, machine: int) -> Processor | None:
        cores, name = float(self.tables.cores[machine]), self.tables.machines[machine].name
        if cores == math.inf:
            return None
        if (key := (CORES, name, "", "")) not in self.resources:
            self.resources[key] = Processor(cores, self._agenda, self.tables.share.tolist())
        found = self.resources[key]
        assert isinstance(found, Processor)
        return found

    def trip(self, task: int, size: int, source: int, target: int) -> Trip:
        """Robots that use the same hosts make the same trips, which are worked out once."""
        if source == target:
            return Trip(0.0, [])
        if (key := (task, size, source, target)) not in self._trips:
            self._trips[key] = self._new_trip(*key)
        return Trip(self._trips[key].seconds, self._trips[key].ports)

    def _new_trip(self, task: int, size: int, source: int, target: int) -> Trip:
        tables = self.tables
        trip = Trip(float(tables.move(size, source, target)), [])
        sent = float(tables.payloads.bytes_sent(size, source, target))
        for port in tables.links.ports(source, target) if size else ():
            if (bandwidth := float(tables.links.bandwidth[port])) < math.inf:
                key = (*tables.links.describe(int(port)), "")
                found = self.resources.setdefault(key, Port(float(packet_seconds(bandwidth))))
                assert isinstance(found, Port)
                trip.ports.append((found.lane(task, float(tables.share[task])), sent / bandwidth))
        return trip


class Itinerary:
    """The stops of one column's request. `awaited` counts each stop's inputs, then the results.

    `chores` has each machine on its way, with its executor's seconds of overhead and of coding.
    """

    def __init__(
        self, equipment: Equipment, column: int, hosts: Ints, order: Sequence[int]
    ) -> None:
        self._equipment = equipment
        tables = equipment.tables
        own, name = int(tables.robots[column]), tables.columns[column].robot
        self._task = int(tables.task[column])
        self.weight = float(tables.share[self._task])
        needed = [run for run in order if tables.needed[run, column]]
        self.stops = {run: self._stop(run, int(hosts[run]), name) for run in needed}
        self.first_trips: list[Trip] = []
        self._coding = defaultdict[int, float](float)
        self.awaited = [0] * (len(tables.names) + 1)
        for (source, target, size), happens in zip(
            tables.transfers, tables.happens[:, column], strict=True
        ):
            if happens:
                self._connect(own, self.stops.get(source), self.stops.get(target), size)
                self.awaited[target] += 1
        self.in_turn: dict[int, list[Stop]] = {}
        for stop in self.stops.values():
            if stop.slots:
                self.in_turn.setdefault(stop.machine, []).append(stop)
        self.after = dict(enumerate(tables.before))
        code = [tables.algorithms[run] for run in needed]
        self.may_drop = not any(each.takes_every_message or each.is_stream for each in code)
        self.may_replace = self.may_drop and all(each.repeatable for each in code)
        self.chores = list(self._chores(own)) if tables.problem.freshness else []

    @property
    def is_possible(self) -> bool:
        """Whether a chain of links carries every transfer."""
        stops = self.stops.values()
        trips = [*self.first_trips, *(trip for stop in stops for trip in stop.trips.values())]
        return max(*(t.seconds for t in trips), *(stop.waiting for stop in stops)) < NEVER

    def _chores(self, own: int) -> Iterator[tuple[int, float, float]]:
        for machine in sorted({own, *(stop.machine for stop in self.stops.values())}):
            overhead = self._equipment.tables.machines[machine].overhead
            if overhead or self._coding[machine]:
                yield machine, overhead, self._coding[machine]

    def _trip(self, size: int, source: int, target: int) -> Trip:
        tables = self._equipment.tables
        payloads, is_counted = tables.payloads, tables.problem.freshness and source != target
        if is_counted and payloads.has_coding and payloads.is_coded(size, source, target):
            self._coding[source] += float(payloads.encode[size, source])
            self._coding[target] += float(payloads.decode[size, target])
        return self._equipment.trip(self._task, size, source, target)

    def _stop(self, run: int, machine: int, robot: str) -> Stop:
        equipment, tables = self._equipment, self._equipment.tables
        fetch = None
        if run in tables.data_source:
            fetch = equipment.trip(
                self._task, tables.data_size[run], tables.data_source[run], machine
            )
            fetch.seconds = 0.0  # the worker does the fetching, so that is part of its time
        computing, width, hold = np.array(
            [table[run, machine] for table in (tables.computing, tables.width, tables.hold)]
        ).tolist()
        return Stop(
            run,
            machine,
            equipment.workers(run, machine, robot),
            equipment.processor(machine) if computing else None,
            computing,
            width,
            hold - computing,
            int(tables.slots[machine]),
            fetch,
            equipment.turns[machine],
            equipment.factors(run, machine),
            float(tables.marginal[run, machine] / hold) if hold else 1.0,
            equipment.gpus(run, machine),
        )

    def _connect(self, own: int, source: Stop | None, target: Stop | None, size: int) -> None:
        """An output goes to a machine once, however many stops take it there."""
        there = target.machine if target else own
        if source is None:
            self.first_trips.append(trip := self._trip(size, own, there))
        else:
            if there not in source.trips:
                source.trips[there] = self._trip(size, source.machine, there)
            trip = source.trips[there]
        trip.takers.append(target)
