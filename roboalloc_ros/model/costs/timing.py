"""When each algorithm of one robot's request runs, and what sets the response time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboalloc_ros.model.coding import INPUT, LEAST_GAIN_SECONDS, Coding
from roboalloc_ros.model.parts import REQUESTER, Algorithm
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.robot_tasks import RobotTask


class Run(NamedTuple):
    """One algorithm in a request. From `start` it fetches its data for `fetch` seconds, then runs.

    `start` is later than `ready` only where it waits for a slot; `queued_behind` then names the
    algorithm that it waited for.
    """

    algorithm: str
    machine: str
    ready: float
    start: float
    finish: float
    fetch: float = 0.0
    queued_behind: str | None = None


@dataclass(frozen=True)
class Step:
    """A stretch of the critical path.

    `kind` is `input` (the robot's or another task's result, to `algorithm`), `data` (stored, to
    `algorithm`), `run`, `output` (of `algorithm`, to its successor) or `result` (of `algorithm`,
    to the robot). A run has its machine as both `source` and `target`.
    """

    kind: str
    algorithm: str
    source: str
    target: str
    start: float
    finish: float
    size: float = 0

    @property
    def seconds(self) -> float:
        return self.finish - self.start


@dataclass(frozen=True)
class Timeline:
    """A request of one task of a robot: its runs, in the plan's order, and its critical path."""

    robot: str
    response_time: float
    runs: Mapping[str, Run]
    critical_path: tuple[Step, ...]
    task: str = ""


class RequestTiming:
    """One request, played through under a plan that is known to be well formed."""

    def __init__(
        self,
        problem: Problem,
        assignment: Mapping[str, str],
        asker: RobotTask,
        order: Sequence[str],
        waits_for_slots: bool = True,
    ) -> None:
        self._problem = problem
        self._move = problem.network.move
        self._asker = asker
        self._robot = robot = asker.robot
        self._waits_for_slots = waits_for_slots
        self._busy: dict[str, list[Run]] = {}
        self.runs: dict[str, Run] = {}
        for name in order:
            if name in asker.needed:
                host = robot if assignment[name] == REQUESTER else assignment[name]
                self.runs[name] = self._run(problem.algorithms[name], host)

    @property
    def response_time(self) -> float:
        return max(self._returned(name) for name in self._asker.results)

    def timeline(self) -> Timeline:
        last = max(self._asker.results, key=self._returned)
        steps = [self._departure("result", last, self._robot, self._returned(last))]
        run: Run | None = self.runs[last]
        while run:
            run = self._trace_back(run, steps)
        path = [
            step for step in reversed(steps) if step.kind == "run" or step.source != step.target
        ]
        return Timeline(
            self._robot, self.response_time, self.runs, tuple(path), self._asker.task.name
        )

    def _run(self, algorithm: Algorithm, host: str) -> Run:
        machine = self._problem.machines[host]
        ready = 0.0
        if algorithm.hears_robot:
            ready = self._send(self._robot, host, algorithm.input, algorithm.coded.get(INPUT))
        for earlier in self._taken_by(algorithm):
            ready = max(ready, self._arrival(earlier, host, algorithm))
        data = algorithm.data
        fetch = self._move(data.source, host, data.size) if data else 0.0
        seconds = fetch + (algorithm.runtime_on(machine) or 0.0)
        if not (machine.slots and self._waits_for_slots):
            return Run(algorithm.name, host, ready, ready, ready + seconds, fetch)
        busy = self._busy.setdefault(host, [])
        start, ahead = _take_slot(busy, machine.slots, ready)
        busy.append(Run(algorithm.name, host, ready, start, start + seconds, fetch, ahead))
        return busy[-1]

    def _taken_by(self, algorithm: Algorithm) -> list[str]:
        """Of an algorithm's variants, only the robot's own."""
        return [each for each in algorithm.after if each in self._problem.needed_by(self._robot)]

    def _send(self, source: str, target: str, size: float, coding: Coding | None) -> float:
        """Coding counts only under load, and only where it pays."""
        raw, machines = self._move(source, target, size), self._problem.machines
        if not (coding and self._problem.is_under_load):
            return raw
        coded = self._move(source, target, coding.size)
        coded += coding.seconds(machines[source].labels, machines[target].labels)
        return coded if coded + LEAST_GAIN_SECONDS < raw else raw

    def _arrival(self, name: str, target: str, taker: Algorithm | None = None) -> float:
        """Another task's newest result is on the robot when the request starts."""
        run, algorithm = self.runs.get(name), self._problem.algorithms[name]
        made, source = (run.finish, run.machine) if run else (0.0, self._robot)
        return made + self._send(source, target, algorithm.output, algorithm.output_coding(taker))

    def _returned(self, name: str) -> float:
        return self._arrival(name, self._robot)

    def _departure(self, kind: str, name: str, target: str, arrival: float) -> Step:
        run, size = self.runs[name], self._problem.algorithms[name].output
        return Step(kind, name, run.machine, target, run.finish, arrival, size)

    def _trace_back(self, run: Run, steps: list[Step]) -> Run | None:
        """Add the steps from `run` back to the run whose end set its start, and return that."""
        algorithm, begun = self._problem.algorithms[run.algorithm], run.start + run.fetch
        steps.append(Step("run", run.algorithm, run.machine, run.machine, begun, run.finish))
        if algorithm.data:
            source, size = algorithm.data.source, algorithm.data.size
            steps.append(Step("data", run.algorithm, source, run.machine, run.start, begun, size))
        while run.queued_behind:
            start, run = run.start, self.runs[run.queued_behind]
            if run.finish == start:
                return run
        algorithm = self._problem.algorithms[run.algorithm]
        size = algorithm.input
        for earlier in self._taken_by(algorithm):
            arrival = self._arrival(earlier, run.machine, algorithm)
            if arrival >= run.ready or math.isclose(arrival, run.ready, rel_tol=1e-12):
                if earlier in self.runs:
                    steps.append(self._departure("output", earlier, run.machine, arrival))
                    return self.runs[earlier]
                size = self._problem.algorithms[earlier].output
        steps.append(Step("input", run.algorithm, self._robot, run.machine, 0.0, run.ready, size))
        return None


def _take_slot(busy: list[Run], slots: int, ready: float) -> tuple[float, str | None]:
    """A machine starts its algorithms in order, each on the slot that frees first."""
    start, ahead = ready, None
    if busy and busy[-1].start > start:
        start, ahead = busy[-1].start, busy[-1].algorithm
    if len(busy) == slots:
        first_done = min(busy, key=lambda run: run.finish)
        busy.remove(first_done)
        if first_done.finish > start:
            start, ahead = first_done.finish, first_done.algorithm
    return start, ahead
