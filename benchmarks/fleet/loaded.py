"""On the test bed and under load: is staleness as predicted, and is the chosen plan the best?"""

from __future__ import annotations

import dataclasses
import math
import statistics
import sys
import time
from collections.abc import Iterable
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.film_set import sightings_of, staleness_of
from benchmarks.fleet.rig import PATIENCE, Rig, network, on_bed
from benchmarks.fleet.scenarios import SCENARIOS, Scenario
from benchmarks.fleet.testbed import TestBed
from benchmarks.solver.rivals import Rivals
from roboalloc_ros.errors import FleetError
from roboalloc_ros.examples.streaming.cameras import throughput
from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.launching.processes import Process
from roboalloc_ros.model.evaluation import Evaluation, evaluate
from roboalloc_ros.model.file import loads
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import served_by
from roboalloc_ros.solver import Result, solve

_CHOSEN = "chosen"
_SWITCH_SECONDS = 4.0


def run(quick: bool) -> dict[str, Any]:
    names = ["two sites"] if quick else list(SCENARIOS)
    results = {name: play(SCENARIOS[name], quick) for name in names}
    timed = (plan for each in results.values() for plan in each.values() if "error" in plan)
    errors = [abs(plan["error"]) for plan in timed]
    return {
        **results,
        "mean_error_of_chosen_plans": statistics.fmean(
            abs(each[_CHOSEN]["error"]) for each in results.values()
        ),
        "mean_error_of_all_plans": statistics.fmean(errors),
        "worst_error": max(errors),
    }


def play(scenario: Scenario, quick: bool) -> dict[str, Any]:
    """The allocator chooses by itself. Then the robots are pinned to each other plan in turn."""
    settle, watch = (12, 4) if quick else (25, 20)
    text = f"objective: time\nalgorithms:\n{scenario.algorithms}\n"
    with network(scenario.machines) as bed, on_bed(bed, text) as rig:
        _form(rig, scenario)
        _start_cameras(rig, bed, scenario)
        time.sleep(settle)
        problem, epoch = loads(rig.remote.snapshot(False, PATIENCE)), rig.remote.status(0).map.epoch
        chosen = _in_force(problem)
        figures = {_CHOSEN: _watch(rig, chosen, watch)}
        figures[_CHOSEN]["further_maps"] = rig.remote.status(0).map.epoch - epoch
        timed = {} if chosen.shares else {_CHOSEN: chosen.routes}
        for name, plan in _rivals(problem).items():
            if same := next((other for other, x in timed.items() if x == plan.routes), None):
                figures[name] = {"same_as": same}
                continue
            _pin(rig, plan)
            figures[name], timed[name] = _watch(rig, plan, watch), plan.routes
        return figures


def _form(rig: Rig, scenario: Scenario) -> None:
    """Real machines do not share two cores, so here each profiles while the others rest."""
    rig.start("allocator")
    for count, name in enumerate((*scenario.servers, *scenario.robots), start=1):
        kind = "robots" if name in scenario.robots else name
        work = {workload.variable(stage): f"{by[kind]}" for stage, by in scenario.work.items()}
        tier = "robot" if name in scenario.robots else name.rstrip("2")
        rig.start(name, {**work, workload.variable("frame"): f"{scenario.frame_bytes}"}, tier=tier)
        rig.await_ready(count)
    rig.remote.status(PATIENCE, lambda now: len(now.map.predictions) == len(scenario.robots))


def _start_cameras(rig: Rig, bed: TestBed, scenario: Scenario) -> None:
    """Real cameras drift apart. These do so faster, to meet in every phase within a run."""
    for number, robot in enumerate(scenario.robots):
        rate = scenario.rate * (1 + 0.01 * (number - (len(scenario.robots) - 1) / 2))
        words = "-m", "benchmarks.fleet.camera", robot, f"{rate}", f"{scenario.frame_bytes}"
        command = (*bed.prefix(robot)[:2], sys.executable, *words)
        rig.supervisor.start([Process(f"{robot} camera", command)])


def _in_force(problem: Problem) -> Evaluation:
    routes, staffing, shares = problem.routes, problem.staffing, problem.shares
    return evaluate(problem, problem.plan or {}, routes=routes, staffing=staffing, shares=shares)


def _rivals(problem: Problem) -> dict[str, Evaluation | Result]:
    """All are predicted from what was measured before any plan was timed."""
    problem = dataclasses.replace(problem, plan=None, routes=None, shares=None, staffing=None)
    return {
        "nearest server with room": Rivals(problem).tuned_by_hand(),
        **{method: solve(problem, method=method) for method in ("best-host", "all-local")},
    }


def _pin(rig: Rig, plan: Evaluation | Result) -> None:
    pins = (Pin.of_robot(r, *step) for r, route in plan.routes.items() for step in route.items())
    verdict = rig.remote.reallocate(Order(pins=tuple(pins), clear_pins=True), PATIENCE)
    if not verdict.success:
        raise FleetError(verdict.message)
    time.sleep(_SWITCH_SECONDS)


def _watch(rig: Rig, plan: Evaluation | Result, seconds: int) -> dict[str, Any]:
    """Staleness is as each camera's process sees it, and the root mean square over the robots."""
    start = time.monotonic()
    time.sleep(seconds + 0.6)
    seen, end = sightings_of(rig, plan.routes), start + seconds
    each = [
        staleness_of([x for x in seen if x.robot == robot], start, end) for robot in plan.routes
    ]
    measured, predicted = _root_mean_square(each), _root_mean_square(plan.staleness.values())
    hosts = {name: served_by(plan.routes, name) for name in plan.assignment}
    got = throughput(seen, start, end)
    return {
        "hosts": {n: {host: len(robots) for host, robots in by.items()} for n, by in hosts.items()},
        "dealt": sum(map(len, plan.shares.values())),
        "predicted": predicted,
        "measured": measured,
        "error": predicted / measured - 1,
        "predicted_results_a_second": sum(plan.rates.values()),
        "results_a_second": got.rate,
        "age": got.age,
    }


def _root_mean_square(figures: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean(each**2 for each in figures))
