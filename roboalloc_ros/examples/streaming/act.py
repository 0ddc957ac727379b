"""The demo's second act: all robots stream at once, and the plan spreads them over the servers."""

from __future__ import annotations

import contextlib
import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console

from roboalloc_ros.errors import FleetError
from roboalloc_ros.examples.own_fleet import PATIENCE_SECONDS, await_status, own_fleet
from roboalloc_ros.examples.streaming import fleet
from roboalloc_ros.examples.streaming.cameras import Cameras, throughput
from roboalloc_ros.fleet.base.names import DEFAULT_NAMESPACE
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Pin
from roboalloc_ros.launching.processes import processes
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.nodes.remote import Remote
from roboalloc_ros.solver import solve
from roboalloc_ros.views import fleet_tables, text

_SETTLE_SECONDS, _MEASURE_SECONDS = 1.0, 2.5


def stream(scratch: Path, out: Console) -> dict[str, Any]:
    out.print(f"Now six robots stream at {fleet.RATE:g} Hz at once, beside two fogs and a cloud.")
    times = ", ".join(f"{format_seconds(fleet.WAITS[n])} on {n}" for n in ("fog1", "fog2", "cloud"))
    out.print(f"EMULATION: the work is a wait of 400 ms on a robot, {times},")
    out.print(
        f"and the cloud is {format_seconds(fleet.CLOUD_LATENCY)} away. Nothing is declared ..."
    )
    allocator = AllocatorSettings(fleet.PROBLEM, str(scratch), automatic=False)
    members = [*processes([allocator]), *fleet.machines(str(scratch), DEFAULT_NAMESPACE)]
    with (
        own_fleet(scratch, members) as (supervisor, remote),
        contextlib.closing(Cameras(fleet.ROBOTS)) as cameras,
    ):
        return _Act(supervisor, remote, cameras, out).play()


class _Act:
    """Sets the best single host beside the allocator's plan, on a running fleet."""

    def __init__(
        self, supervisor: Supervisor, remote: Remote, cameras: Cameras, out: Console
    ) -> None:
        self._supervisor = supervisor
        self._remote = remote
        self._cameras = cameras
        self._out = out

    def play(self) -> dict[str, Any]:
        remote, chance = self._remote, random.Random(0)
        self._await(
            lambda now: [m.state for m in now.machines].count(status.READY) == len(fleet.WAITS)
        )
        for robot in fleet.ROBOTS:
            self._cameras.set_rate(robot, fleet.RATE, chance.random() / fleet.RATE)
        self._await(
            lambda now: sum(r.demand_rate > 0 for r in remote.load.robots) == len(fleet.ROBOTS)
        )
        measured = loads(remote.snapshot(True, PATIENCE_SECONDS))
        host = solve(measured, method="best-host").assignment["detect"]
        single, before = self._try(Order(pins=(Pin("detect", host),)))
        self._out.print(f"All on the best single host, {host}: {single['bottleneck']}\n")
        spread, plan = self._try(Order(clear_pins=True))
        self._out.print(fleet_tables.map_table(plan, before))
        headers = ("plan", "results a second, per robot", "age", "predicted response")
        rows = [
            (
                name,
                f"{each['results_a_second'] / len(fleet.ROBOTS):.1f} of {fleet.RATE:g}",
                *map(format_seconds, (each["age_seconds"], each["predicted_seconds"])),
            )
            for name, each in ((f"all on {host}", single), ("the plan", spread))
        ]
        self._out.print()
        self._out.print(text.table(headers, rows, title="Streaming (emulated)", right=headers[1:]))
        return {"best_single_host": single, "plan": spread}

    def _try(self, order: Order) -> tuple[dict[str, Any], AssignmentMap]:
        verdict = self._remote.reallocate(order, PATIENCE_SECONDS)
        if not verdict.success:
            raise FleetError(verdict.message)
        start = time.monotonic() + _SETTLE_SECONDS
        time.sleep(_SETTLE_SECONDS + _MEASURE_SECONDS)
        got = throughput(self._cameras.sightings, start, start + _MEASURE_SECONDS)
        predicted = [each.response_seconds for each in verdict.map.predictions]
        figures = {
            "routes": verdict.map.routes,
            "results_a_second": got.rate,
            "age_seconds": got.age,
            "predicted_seconds": sum(predicted) / len(predicted),
            "bottleneck": self._remote.load.bottleneck,
        }
        return figures, verdict.map

    def _await(self, condition: Callable[[status.FleetStatus], bool]) -> None:
        await_status(self._supervisor, self._remote, condition)
