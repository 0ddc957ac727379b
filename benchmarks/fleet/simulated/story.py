"""A seed's story: a fleet forms, goes through a storm, and must settle. Each prints a line."""

from __future__ import annotations

import contextlib
import itertools
import json
import logging
import math
import random
import sys
import tempfile
import uuid
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

from benchmarks.fleet.simulated import mishaps, pipelines, spells
from benchmarks.fleet.simulated.changes import Operators
from benchmarks.fleet.simulated.copies import astray, leftovers
from benchmarks.fleet.simulated.faults import FAULTS
from benchmarks.fleet.simulated.fleet import ALLOCATOR, SimulatedFleet
from benchmarks.fleet.simulated.users import TIMEOUT_SECONDS
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.health.peers import GONE_SECONDS
from roboalloc_ros.fleet.robot.task_loads import total_counts
from roboalloc_ros.fleet.robot.task_stats import FAILED
from roboalloc_ros.fleet.wire.messages import Order
from roboalloc_ros.model.file import loads

_FORMING_SECONDS, _CALM_SECONDS, _LONGEST_SETTLING_SECONDS = 8, 10, 180
_LONGEST_FORMING_SECONDS = 30  # a stream is profiled at its own pace
_SECONDS_A_LOOK = 0.005  # of the solver at its clock
_KEEPING_SECONDS = 2 * GONE_SECONDS  # for an idle copy, and then for its session
_STORM_SECONDS_A_SPELL = 30
_MOST_TOLD = 5
_CORES, _MEMORY = 2, (8e9, 7e9)


def tell(seed: int, storm_seconds: float) -> dict[str, Any]:
    pipeline, is_mild = pipelines.STORIES[seed % len(pipelines.STORIES)]
    spell_count = round(storm_seconds / _STORM_SECONDS_A_SPELL + 0.5)
    problem = loads(pipelines.FILES[pipeline], live=True)
    with seeded(seed), tempfile.TemporaryDirectory() as folder:
        fleet = SimulatedFleet(problem, Path(folder), random.Random(seed))
        audit, fleet.ledger.is_strict = fleet.audit, is_mild
        logging.getLogger("roboalloc_ros").handlers = [audit]
        _form(fleet)
        operators = Operators(fleet, random.Random(-seed), is_mild)
        operators.work_until(fleet.clock.time + storm_seconds)
        mishaps.storm(fleet, storm_seconds, is_mild)
        fleet.clock.run(_CALM_SECONDS)
        operators.finish()
        _settle(fleet)
        spells.ride_out(fleet, 0 if is_mild else spell_count)
        _part_tasks(fleet)
        _come_to_rest(fleet)
        _take_stock(fleet)
        for name in (ALLOCATOR, *problem.machines):
            fleet.end(name)
    counts = {**audit.counts, "virtual_seconds": round(fleet.clock.time)}
    found = {"violations": audit.violations[:_MOST_TOLD], "history": audit.history}
    return {"seed": seed, "pipeline": pipeline, "is_mild": is_mild, "counts": counts, **found}


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Nothing of this computer may reach a story, or a seed would not replay.

    Names of instances are drawn from the seed, and the solver's time is counted in steps.
    """
    random.seed(seed)
    steps = itertools.count()
    counted = SimpleNamespace(perf_counter=lambda: next(steps) * _SECONDS_A_LOOK)
    with (
        mock.patch("uuid.uuid4", lambda: uuid.UUID(int=random.getrandbits(128))),
        mock.patch("roboalloc_ros.solver.core.clock.time", counted),
        mock.patch("psutil.cpu_count", lambda: _CORES),
        mock.patch("roboalloc_ros.fleet.base.memory.usable_memory", lambda: _MEMORY),
    ):
        yield


def _form(fleet: SimulatedFleet) -> None:
    def has_a_map() -> bool:
        return bool(fleet.allocator.status and fleet.allocator.status.map.epoch)

    fleet.clock.run(_LONGEST_FORMING_SECONDS, until=has_a_map)
    fleet.clock.run(max(_FORMING_SECONDS - fleet.clock.time, 1))


def _settle(fleet: SimulatedFleet) -> None:
    """There must come a calm: one map, which all follow, and answers for every task."""
    fleet.clock.run(TIMEOUT_SECONDS + 1)
    mishaps.order(fleet, Order(clear_pins=True))
    fleet.clock.run(1)
    if fleet.problem.lossless:
        # Left alone, the map would only follow the states to where they are.
        mishaps.evictions(fleet)
    fleet.clock.run(_FORMING_SECONDS / 2 - 1)
    for _ in range(_LONGEST_SETTLING_SECONDS // _CALM_SECONDS):
        if fleet.audit.violations or not (unrest := _unrest(fleet)):
            return
        fleet.audit.counts["unsettled_seconds"] += _CALM_SECONDS
    fleet.audit.violate(f"it does not settle: {unrest}")


def _unrest(fleet: SimulatedFleet) -> str:
    def state() -> tuple[int, int]:
        status, robots = fleet.allocator.status, fleet.problem.robots
        failed = sum(total_counts(fleet.machines[each].executor.robot)[FAILED] for each in robots)
        return status.map.epoch if status else 0, failed

    (epoch, failed), starved = state(), _starved(fleet, fleet.problem.live_tasks, fleet.users)
    epoch_now, failed_now = state()
    status = fleet.allocator.status
    if not (status and is_formed(status) and epoch == epoch_now):
        return "the map changes, or not all follow it"
    if failed_now > failed or starved:
        return starved or "requests fail"
    failing = (f"{f.machine}: {f.message}" for f in status.findings if f.kind == "failing_over")
    return next(itertools.chain(failing, astray(fleet.problem, status.map, fleet.machines)), "")


def _starved(fleet: SimulatedFleet, tasks: Collection[str], robots: Collection[str]) -> str:
    """Lets a calm's time pass. Names a result that comes under half as often as it is asked for."""
    before = {robot: Counter(fleet.users[robot].seen) for robot in robots}
    fleet.clock.run(_CALM_SECONDS)
    problem = fleet.problem
    for robot, task in itertools.product(robots, map(problem.live_tasks.__getitem__, tasks)):
        # A caller shares its calls among the tasks.
        turns = 1 if robot in fleet.sensors else len(problem.live_tasks)
        least = min(task.rate or math.inf, fleet.rates[robot] / turns) * _CALM_SECONDS / 2
        for name in filter(problem.results_for(robot).__contains__, task.algorithms):
            if fleet.users[robot].seen[name] - before[robot][name] < least:
                return f"{robot} gets under half of the results of {name}"
    return ""


def _part_tasks(fleet: SimulatedFleet) -> None:
    """While one task's code raises and another's sensor is silent, the rest must be served."""
    if "captions" in fleet.problem.live_tasks:
        fleet.code.broken.append("caption")
        for sensors in fleet.sensors.values():
            sensors.silent.append("scan")
        if starved := _starved(fleet, ("obstacles", "note"), fleet.sensors):
            fleet.audit.violate(f"a task waits for another: {starved}")


def _come_to_rest(fleet: SimulatedFleet) -> None:
    """The last request can end with a trial, which may take as long again."""
    fleet.rates = dict.fromkeys(fleet.rates, 0.0)
    fleet.clock.run(2 * TIMEOUT_SECONDS + 1)
    for name, machine in fleet.machines.items():
        workers = (
            w for each in fleet.problem.order for w in machine.executor.pool.workers_of(each)
        )
        if machine.executor.dispatcher.unanswered or any(map(_is_at_work, workers)):
            fleet.audit.violate(f"{name} still works on a request")


def _is_at_work(worker: Any) -> bool:
    """One that hangs in its first run is given as long as such runs have taken."""
    return bool(worker.job and worker.job.robot and not worker.is_hung)


def _take_stock(fleet: SimulatedFleet) -> None:
    def left() -> list[str]:
        found = ((n, leftovers(fleet.problem, x.executor)) for n, x in fleet.machines.items())
        return [f"{name} is left with {what}" for name, things in found for what in things]

    end = fleet.clock.time + _KEEPING_SECONDS
    while left() and fleet.clock.time < end:
        fleet.clock.run(1)
    fleet.ledger.close()
    for each in left():
        fleet.audit.violate(each)


def main(first: str, end: str, storm_seconds: str, fault: str = "") -> None:
    with contextlib.ExitStack() as planted:
        for name, replacement in FAULTS[fault].items() if fault else ():
            planted.enter_context(mock.patch(name, replacement))
        for seed in range(int(first), int(end)):
            print(json.dumps(tell(seed, float(storm_seconds))), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
