"""The real executor and allocator, joined to the simulated network as their nodes would be."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.fleet.simulated.network import SimulatedNetwork, SimulatedTransport, Station
from benchmarks.fleet.simulated.workers import Code, SimulatedWorker
from roboalloc_ros.fleet.allocation.allocator import Allocator
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.revisions.archive import Archive
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.documents import StatusDocument, opened, sealed
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.operations import OperationResult
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.problem import Problem

_SOLVE_SECONDS = 0.3


@dataclass(frozen=True)
class Surroundings:
    """What all processes of one fleet share. With `has_disks`, each reads a file of its own."""

    problem: Problem
    network: SimulatedNetwork
    code: Code
    folder: Path
    has_disks: bool = False

    def file_of(self, name: str) -> Path:
        return self.folder / "disks" / name / "fleet.yaml"

    def opened(self, name: str) -> tuple[Problem, Archive]:
        """As a process finds them when it starts."""
        store = _ImmediateStore(self.folder / "revisions" / f"{name}.json")
        archive = Archive(str(self.file_of(name)) * self.has_disks, store)
        return archive.first_problem(name == "allocator")[
            0
        ] if self.has_disks else self.problem, archive


class _ImmediateStore(Store):
    """In virtual time, a process may start again before a real thread has written anything."""

    def save_soon(self, **content: Any) -> None:
        self.save(**content)


class SimulatedMachine:
    """One life of a machine's process. It serves at once, and reports once it is started."""

    def __init__(self, station: Station, around: Surroundings, **options: Any) -> None:
        self.station, network = station, around.network
        settings = MachineSettings(machine=station.name, state_dir=str(around.folder), **options)
        problem, archive = around.opened(station.name)
        self.executor = Executor(
            identify(problem, settings),
            settings,
            station.loop,
            SimulatedTransport(network, station),
            functools.partial(network.publish, station),
            start_worker=functools.partial(SimulatedWorker, around.code, station.name),
            archive=archive,
        )
        self.executor.wire = lambda revisions: station.handlers.update(self.executor.handlers)
        station.handlers.update(self.executor.handlers)
        network.join(station)

    def start(self) -> None:
        self.station.loop.call(self.executor.start)

    def end(self, is_killed: bool) -> None:
        if is_killed:
            self.station.loop.close()
        self.executor.close()


class SimulatedAllocator:
    """One life of the allocator's process, and its Outlet."""

    def __init__(
        self, station: Station, around: Surroundings, time_limit: float = _SOLVE_SECONDS
    ) -> None:
        self.station = station
        self.status: FleetStatus | None = None
        self.document = StatusDocument()
        self.broadcast = functools.partial(around.network.publish, station)
        store = Store(around.folder / "allocator.json")
        settings = AllocatorSettings(time_limit=time_limit)
        problem, archive = around.opened(station.name)
        self.allocator = Allocator(
            problem, settings, station.loop, self, store, archive, around.network.wall
        )  # type: ignore[arg-type]
        station.handlers.update(self.allocator.handlers)
        around.network.join(station)
        self.allocator.start()

    def send_status(self, fleet: FleetStatus, load: FleetLoad, document: StatusDocument) -> None:
        validation.build(FleetLoad, load)
        self.status = validation.build(FleetStatus, fleet)
        self.document = opened(StatusDocument, sealed(document, fleet.map.epoch))

    def set_acting(self, acting: bool) -> None:
        """It has no services to offer or withdraw."""

    def ask(self, request: object) -> list[OperationResult]:
        """The list gets the answer."""
        answers: list[OperationResult] = []
        self.station.loop.call(self.allocator.operations.ask, request, answers.append)
        return answers

    def end(self, is_killed: bool) -> None:
        self.station.loop.close()
        if not is_killed:
            self.allocator.close()
