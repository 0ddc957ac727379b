"""The demo's story: measure, plan, serve, compare, upset the fleet; and then the other acts."""

from __future__ import annotations

import contextlib
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich.console import Console

from roboalloc_ros.errors import FleetError
from roboalloc_ros.examples.faces import fleet
from roboalloc_ros.examples.faces.photos import Album
from roboalloc_ros.examples.faces.trials import Served, Trial
from roboalloc_ros.examples.streaming import act
from roboalloc_ros.examples.two_tasks.act import run_two_tasks
from roboalloc_ros.fleet.link import emulation
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Pin
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.launching.domains import private_domain
from roboalloc_ros.launching.processes import processes
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.nodes.client import Client
from roboalloc_ros.nodes.remote import Remote
from roboalloc_ros.views import fleet_tables, text

_PATIENCE_SECONDS = 120.0
_COMPARED_REQUESTS = 3
_WORSE_LATENCY = 0.25
_REQUESTS_SHOWN = 12


def run_demo(
    photos: Album, folder: str, requests: int, fail: str | None, out: Console
) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="roboalloc-") as scratch:
        os.environ.update(fleet.environment(folder), ROS_LOG_DIR=scratch)
        outcome = _recognise_faces(Path(scratch), photos, requests, fail, out)
        if not fail:
            outcome["streaming"] = act.stream(Path(scratch, "streaming"), out)
            outcome["tasks"] = run_two_tasks(Path(scratch, "tasks"), out)
        return outcome


def _recognise_faces(
    scratch: Path, photos: Album, requests: int, fail: str | None, out: Console
) -> dict[str, Any]:
    with contextlib.ExitStack() as stack:
        domain = stack.enter_context(private_domain())
        out.print(f"Starting three robots, a fog and a cloud in ROS domain {domain}, on loopback.")
        out.print("EMULATION: all share this computer, so they are slowed on purpose:")
        for machine in fleet.MACHINES:
            out.print(f"  {machine.machine:6} {emulation.describe(machine)}")
        supervisor = stack.enter_context(Supervisor(scratch))
        # Where a link is worsened, the move should wait for the demo's own call.
        supervisor.start(processes(fleet.members(str(scratch), automatic=fail is not None)))
        remote = stack.enter_context(Remote())
        robots = [robot for robot in fleet.ROBOTS if robot != fail]
        clients = [stack.enter_context(Client(machine=robot)) for robot in robots]
        return _Story(supervisor, remote, clients, photos, out).tell(requests, fail)


class _Story:
    """Takes a running fleet through the demo's steps, and prints what happens."""

    def __init__(
        self,
        supervisor: Supervisor,
        remote: Remote,
        clients: list[Client],
        photos: Album,
        out: Console,
    ) -> None:
        self._supervisor = supervisor
        self._remote = remote
        self._clients = clients
        self._photos = photos
        self._out = out

    def tell(self, requests: int, fail: str | None) -> dict[str, Any]:
        self._form()
        baselines = {
            "all_on_robot": self._try_all_on(REQUESTER),
            "all_on_cloud": self._try_all_on("cloud"),
        }
        trial = Trial(self._reallocate(Order(clear_pins=True)))
        self._show(
            fleet_tables.measurement_tables(loads(self._remote.snapshot(False, _PATIENCE_SECONDS)))
        )
        self._show([fleet_tables.map_table(trial.plan)])
        if fail:
            outcome = self._serve_and_fail(trial, requests, fail)
        else:
            self._serve(trial, range(requests))
        self._compare({"the plan": trial, **baselines})
        if not fail:
            outcome = {"after_worse_link": self._worsen_link(trial.plan)}
        return {
            **trial.to_json(),
            **{name: each.to_json() for name, each in baselines.items()},
            **outcome,
            "emulation": {each.machine: emulation.describe(each) for each in fleet.MACHINES},
        }

    def _form(self) -> None:
        self._out.print("\nEach machine profiles the seven algorithms, and probes its links ...")
        told: set[str] = set()

        def formed(now: FleetStatus) -> bool:
            ready = {row.name for row in now.machines if row.state == status.READY}
            for name in sorted(ready - told):
                self._out.print(f"  {name} is measured")
            told.update(ready)
            return now.map.epoch > 0

        self._await(formed)
        for client in self._clients:
            client.wait_for_executor(_PATIENCE_SECONDS)

    def _try_all_on(self, host: str) -> Trial:
        self._out.print(
            f"For comparison, trying all on {'the robot' if host == REQUESTER else host} ..."
        )
        algorithms = self._await(lambda now: True).algorithms
        trial = Trial(
            self._reallocate(Order(pins=tuple(Pin(each.name, host) for each in algorithms)))
        )
        for turn in range(_COMPARED_REQUESTS):
            trial.serve(self._clients, self._photos, turn)
        return trial

    def _serve(self, trial: Trial, turns: range) -> None:
        for turn in turns:
            served = trial.serve(self._clients, self._photos, turn)
            if turn - turns.start < _REQUESTS_SHOWN or (turn + 1) % 25 == 0:
                self._show_served(turn, served)

    def _serve_and_fail(self, trial: Trial, requests: int, victim: str) -> dict[str, Any]:
        half = requests // 2
        self._serve(trial, range(half))
        idle = (
            ""
            if any(e.host == victim for e in trial.plan.assignments)
            else ", which hosts nothing in this plan"
        )
        self._out.print(f"Killing every process of {text.plain(victim)}{idle}.")
        served = trial.serve(
            self._clients, self._photos, half, lambda: self._supervisor.kill(victim)
        )
        self._show_served(half, served)
        self._serve(trial, range(half + 1, requests))
        recovery = max(each.seconds for each in trial.served[half:])
        self._out.print(f"The longest wait for an answer was {format_seconds(recovery)}.\n")
        plan = self._await(lambda now: f"{victim} left" in now.map.reason).map
        self._show([fleet_tables.map_table(plan, trial.plan)])
        return {"failed": victim, "recovery_seconds": recovery, "assignment_after": plan.hosts}

    def _worsen_link(self, before: AssignmentMap) -> dict[str, Any]:
        hosts = list(before.hosts.values())
        server = max(("fog", "cloud"), key=hosts.count)
        self._out.print(
            f"Worsening the link to {server} by {format_seconds(_WORSE_LATENCY)} (emulated) ..."
        )
        self._remote.set_parameter(server, "emulate_latency", _WORSE_LATENCY, _PATIENCE_SECONDS)
        self._await(
            lambda now: all(
                link.latency_seconds >= _WORSE_LATENCY
                for link in now.links
                if server in (link.machine, link.peer)
            )
        )
        self._out.print("The probes have seen it. Calling /roboalloc/reallocate ...\n")
        trial = Trial(self._reallocate(Order()))
        self._show([fleet_tables.map_table(trial.plan, before)])
        self._serve(trial, range(_COMPARED_REQUESTS))
        self._compare({"the new plan": trial})
        return trial.to_json()

    def _reallocate(self, order: Order) -> AssignmentMap:
        verdict = self._remote.reallocate(order, _PATIENCE_SECONDS)
        if not verdict.success:
            raise FleetError(verdict.message)
        return verdict.map

    def _await(self, condition: Callable[[FleetStatus], bool]) -> FleetStatus:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            self._supervisor.check()
            if self._remote.latest and condition(self._remote.latest):
                return self._remote.latest
            time.sleep(0.1)
        return self._remote.status(0, condition)

    def _show(self, tables: list[Any]) -> None:
        for table in tables:
            self._out.print()
            self._out.print(table)
        self._out.print()

    def _show_served(self, turn: int, served: Served) -> None:
        verdict = "right" if served.recognised == served.shown else f"wrong, it is {served.shown}"
        told = (
            served.error
            or f"recognised {served.recognised} ({verdict}) on {', '.join(served.hosts)}"
        )
        waited = format_seconds(served.seconds)
        self._out.print(text.plain(f"  request {turn + 1:>2}, {served.robot}, {waited:>7}: {told}"))

    def _compare(self, trials: dict[str, Trial]) -> None:
        rows = [
            (
                name.replace("_", " "),
                *(
                    format_seconds(s) if s else "-"
                    for s in (t.predicted_seconds, t.measured_seconds)
                ),
            )
            for name, t in trials.items()
        ]
        headers = ("plan", "predicted", "measured")
        self._show(
            [
                text.table(
                    headers, rows, title="Mean response time (emulated speeds)", right=headers[1:]
                )
            ]
        )
