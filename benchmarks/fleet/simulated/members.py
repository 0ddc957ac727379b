"""The real agent, executor and allocator, joined to the simulated network as their nodes would."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from benchmarks.fleet.simulated.network import SimulatedNetwork, SimulatedTransport, Station
from benchmarks.fleet.simulated.workers import SimulatedWorker
from roboalloc_ros.fleet.allocation.allocator import Allocator
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.machine.agent import Agent
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.problem import Problem

TIMEOUT_SECONDS = 5.0
_SOLVE_SECONDS = 0.3


@dataclass(frozen=True)
class Surroundings:
    """What all processes of one fleet share."""

    problem: Problem
    network: SimulatedNetwork
    audit: Audit
    folder: Path


class SimulatedMachine:
    """One life of a machine's process. `crowding` slows all of its runs."""

    def __init__(self, station: Station, around: Surroundings) -> None:
        self.station, self.crowding = station, 1.0
        name, network = station.name, around.network
        settings = MachineSettings(
            machine=name, state_dir=str(around.folder), request_timeout=TIMEOUT_SECONDS
        )
        slowness = pipelines.SLOWNESS.get(name, pipelines.ROBOT_SLOWNESS)
        worker = functools.partial(SimulatedWorker, around.audit, lambda: slowness * self.crowding)
        me, transport = identify(around.problem, settings), SimulatedTransport(network, station)
        self.executor = executor = Executor(
            me, settings, station.loop, transport, start_worker=worker
        )
        topics = ("heartbeats", "profiles", "machine_loads", "machine_findings")
        self._agent = Agent(executor, "", *(_sender(network, station, each) for each in topics))
        station.handlers.update(
            inbox=executor.receive,
            assignment_map=executor.follower.follow,
            next_map=executor.follower.prepare,
            worker_counts=executor.follower.staff,
            briefing=executor.follower.hear,
            roster=self._agent.hear,
        )
        network.join(station)
        station.loop.call(self._agent.start)

    def end(self, is_killed: bool) -> None:
        if is_killed:
            self.station.loop.close()
        self.station.loop.call(self._agent.leave)
        self.executor.close()


class SimulatedAllocator:
    """One life of the allocator's process, and its Outlet."""

    def __init__(self, station: Station, around: Surroundings) -> None:
        self.station = station
        self.status: FleetStatus | None = None
        sender = functools.partial(_sender, around.network, station)
        self.send_roster, self.send_briefing = sender("roster"), sender("briefing")
        self.send_map, self.send_next_map = sender("assignment_map"), sender("next_map")
        self.send_counts = sender("worker_counts")
        store = Store(around.folder / "allocator.json")
        settings = AllocatorSettings(time_limit=_SOLVE_SECONDS)
        self.allocator = allocator = Allocator(around.problem, settings, station.loop, self, store)  # type: ignore[arg-type]
        station.handlers.update(
            heartbeats=allocator.hear_heartbeat,
            profiles=allocator.membership.hear_profile,
            machine_loads=allocator.membership.hear_load,
            machine_findings=allocator.membership.hear_findings,
        )
        around.network.join(station)
        allocator.start()

    def send_status(self, fleet: FleetStatus, load: FleetLoad, document: Any) -> None:
        validation.build(FleetLoad, load)
        self.status = validation.build(FleetStatus, fleet)

    def set_acting(self, acting: bool) -> None:
        """It has no services to offer or withdraw."""

    def end(self, is_killed: bool) -> None:
        self.station.loop.close()


def _sender(network: SimulatedNetwork, station: Station, topic: str) -> Callable[[Any], None]:
    is_latched = topic not in ("heartbeats", "roster")
    return lambda record: network.publish(station, topic, record, is_latched)
