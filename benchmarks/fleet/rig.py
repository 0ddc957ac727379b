"""A running fleet for a benchmark: on loopback, or on a test bed."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.testbed import Access, TestBed
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings, Settings
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Pin
from roboalloc_ros.fleet.wire.status import READY
from roboalloc_ros.launching.domains import private_domain
from roboalloc_ros.launching.processes import Process, processes
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.model.file import load
from roboalloc_ros.nodes import own_process
from roboalloc_ros.nodes.client import Answer, Client
from roboalloc_ros.nodes.remote import Remote

PATIENCE = 120.0
ROBOT = "robot"
_UNSET = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTDDS_BUILTIN_TRANSPORTS",
)


class Rig:
    """Starts a fleet's processes, places its algorithms, and times requests.

    On a test bed, the allocator has a machine of its own, and this process is on the robot. With a
    `release`, the fleet runs the code of that checkout.
    """

    def __init__(self, stack: contextlib.ExitStack, problem: str, bed: TestBed | None) -> None:
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.path = self.folder / "problem.yaml"
        self.path.write_text(problem)
        shutil.copy(workload.__file__, self.folder)
        os.environ["ROS_HOME"] = str(self.folder)
        own_process.claim()
        self.supervisor = stack.enter_context(Supervisor(self.folder))
        self.remote = stack.enter_context(Remote())
        self.client = stack.enter_context(Client(machine=ROBOT))
        self._bed = bed
        self.release = ""

    def start(
        self,
        name: str,
        environment: Mapping[str, str] | None = None,
        wrapper: tuple[str, ...] = (),
        **options: Any,
    ) -> None:
        settings: Settings
        if name == "allocator":
            settings = AllocatorSettings(str(self.path), start_wait=PATIENCE, **options)
        else:
            settings = MachineSettings(str(self.path), machine=name, **options)
        prefix = self._bed.prefix(name) if self._bed else ()
        prefix += wrapper
        if self.release:
            path = os.pathsep.join(filter(None, (self.release, os.environ.get("PYTHONPATH"))))
            prefix += ("env", "-C", self.release, f"PYTHONPATH={path}")
        if environment:
            prefix += ("env", *map("=".join, environment.items()))
        self.supervisor.start([Process(name, prefix + processes([settings])[0].command)])

    def form(
        self, automatic: bool = False, allocator: Mapping[str, Any] | None = None, **options: Any
    ) -> None:
        self.start("allocator", automatic=automatic, **allocator or {})
        for name in load(self.path, live=True).machines:
            self.start(name, **options)
        self.remote.status(PATIENCE, is_formed)

    def form_in_turn(self) -> None:
        """Real machines do not share two cores, so here each profiles while the others rest."""
        self.start("allocator", automatic=False)
        for count, name in enumerate(load(self.path, live=True).machines, start=1):
            self.start(name)
            self.await_ready(count)
        self.remote.status(PATIENCE, is_formed)

    def await_ready(self, count: int) -> None:
        self.remote.status(
            PATIENCE, lambda now: [m.state for m in now.machines].count(READY) == count
        )

    def place(self, host: str | None) -> AssignmentMap:
        """Everything on one host; with None, wherever the allocator finds best."""
        names = load(self.path, live=True).algorithms if host else ()
        pins = tuple(Pin(name, host or "") for name in names)
        verdict = self.remote.reallocate(Order(pins=pins, clear_pins=True), PATIENCE)
        if not verdict.success:
            raise FleetError(verdict.message)
        return verdict.map

    def timed(self, inputs: Mapping[str, Any]) -> tuple[float, Answer]:
        began = time.perf_counter()
        answer = self.client.run(inputs, timeout=PATIENCE)
        return time.perf_counter() - began, answer


@contextlib.contextmanager
def on_loopback(problem: str) -> Iterator[Rig]:
    with private_domain(), contextlib.ExitStack() as stack:
        yield Rig(stack, problem, None)


@contextlib.contextmanager
def network(machines: Mapping[str, Access], multicast: bool = True) -> Iterator[TestBed]:
    with TestBed({**machines, "allocator": Access()}, multicast) as bed, bed.inside(ROBOT):
        for name in _UNSET:
            os.environ.pop(name, None)
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SUBNET"
        yield bed


@contextlib.contextmanager
def on_bed(bed: TestBed, problem: str) -> Iterator[Rig]:
    with contextlib.ExitStack() as stack:
        yield Rig(stack, problem, bed)


def afresh(*trials: Callable[[], dict[str, Any]]) -> list[dict[str, Any]]:
    """Side by side, each in a new process: Fast DDS reads its settings and addresses only once."""
    with contextlib.ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        futures = [stack.enter_context(ProcessPoolExecutor(1, spawn)).submit(x) for x in trials]
        return [each.result() for each in futures]


def hosts_of(answer: Answer) -> set[str]:
    return {step.machine for step in answer.trace}
