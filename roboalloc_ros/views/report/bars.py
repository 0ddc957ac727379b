"""Timelines and memory as rows of bars. Places are percentages of the row's width."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from roboalloc_ros.model.costs.limits import exceeds
from roboalloc_ros.model.costs.timing import Run, Step, Timeline
from roboalloc_ros.model.evaluation import Evaluation
from roboalloc_ros.model.parts import Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_bytes, format_seconds
from roboalloc_ros.views.layout import natural
from roboalloc_ros.views.load_words import rate_text
from roboalloc_ros.views.report.colours import tier_class

MOST_ROWS = 4000


class Bar(NamedTuple):
    """One stretch of a row. `style` is a class of the style sheet, and `title` its tooltip."""

    left: float
    width: float
    style: str
    title: str


class BarRow(NamedTuple):
    """A labelled row of bars, with a figure at its end."""

    label: str
    note: str
    bars: Sequence[Bar]
    figure: str
    stressed: bool = False


class RobotTimeline(NamedTuple):
    """One robot's request. `summary` is its critical path; `left_out` counts runs with no row."""

    summary: BarRow
    rows: Sequence[BarRow]
    left_out: int


class Timelines:
    """One task's timeline for each robot, all on one scale, in the order of the robots' names."""

    def __init__(
        self, problem: Problem, plan: Evaluation, task: str, lines: Sequence[Timeline]
    ) -> None:
        self._problem = problem
        self._figures = plan.tasks[task]
        times = {robot: each.response_time for robot, each in self._figures.items()}
        self._span = max((t for t in times.values() if t < math.inf), default=0) or 1
        self.ticks = [(100 * t / self._span, format_seconds(t)) for t in ticks(0, self._span)]
        drawn, rows_left = {}, MOST_ROWS // len(plan.tasks)
        for line in lines:
            if line.task == task and line.response_time < math.inf:
                drawn[line.robot] = self._robot(line, rows_left)
                rows_left -= len(drawn[line.robot].rows)
        self.robots = [
            drawn.get(robot) or self._total_only(robot, times[robot])
            for robot in sorted(times, key=natural)
        ]

    def _robot(self, line: Timeline, rows_left: int) -> RobotTimeline:
        critical = {step.algorithm for step in line.critical_path if step.kind == "run"}
        runs = sorted(line.runs.values(), key=lambda run: run.start)
        shown = runs if len(runs) <= rows_left else []
        steps = [self._step(step) for step in line.critical_path]
        rows = [self._run(run, run.algorithm in critical) for run in shown]
        seconds = self._figures[line.robot].response_time
        if exceeds(seconds, line.response_time * (1 + 1e-9)):
            steps.append(
                self._bar(line.response_time, seconds, "queued", "waiting for others, in all")
            )
        summary = self._summary(line.robot, seconds, steps)
        return RobotTimeline(summary, rows, len(runs) - len(shown))

    def _total_only(self, robot: str, seconds: float) -> RobotTimeline:
        bars = [self._bar(0, seconds, "reserved", "response")] if seconds < math.inf else []
        summary = self._summary(robot, seconds, bars)
        return RobotTimeline(summary, (), len(self._figures[robot].route))

    def _summary(self, robot: str, seconds: float, bars: Sequence[Bar]) -> BarRow:
        got = self._figures[robot]
        deadline = got.deadline
        note = "" if deadline is None else f"deadline {format_seconds(deadline)}"
        if self._problem.is_under_load and got.demand:
            note = f"{rate_text(got.rate)} of {rate_text(got.demand)} /s {note}".rstrip()
        late = seconds == math.inf or (deadline is not None and exceeds(seconds, deadline))
        return BarRow(robot, note, bars, format_seconds(seconds), late)

    def _step(self, step: Step) -> Bar:
        if step.kind == "run":
            style, title = tier_class(self._problem, step.source), f"on {step.source}"
        else:
            what = f"{step.kind}, {format_bytes(step.size)}"
            style, title = "transfer", f"{what} from {step.source} to {step.target}"
        return self._bar(step.start, step.finish, style, f"{step.algorithm} {title}")

    def _run(self, run: Run, critical: bool) -> BarRow:
        begun = run.start + run.fetch
        waits = (
            self._bar(run.ready, run.start, "queued", "waiting for a slot"),
            self._bar(run.start, begun, "transfer", "fetching stored data"),
        )
        running = self._bar(begun, run.finish, tier_class(self._problem, run.machine), "running")
        bars = [*(bar for bar in waits if bar.width), running]
        return BarRow(
            run.algorithm, run.machine, bars, format_seconds(run.finish - begun), critical
        )

    def _bar(self, start: float, finish: float, style: str, title: str) -> Bar:
        left, width = 100 * start / self._span, 100 * (finish - start) / self._span
        return Bar(left, width, style, f"{title}: {format_seconds(finish - start)}")


def memory_rows(problem: Problem, plan: Evaluation, *, robots: bool) -> list[BarRow]:
    """The robots on one scale, or else the servers that hold anything."""
    used = {
        name: plan.machine_memory[name]
        for name in sorted(problem.machines, key=natural)
        if problem.machines[name].is_robot == robots and (robots or plan.machine_memory[name])
    }
    span = max(used.values(), default=0) or 1
    rows = []
    for name, size in used.items():
        machine = problem.machines[name]
        note = f"limit {format_bytes(machine.memory)}" if machine.memory < math.inf else ""
        bars = list(_memory_bars(problem, machine, size, span))
        rows.append(BarRow(name, note, bars, format_bytes(size), exceeds(size, machine.memory)))
    return rows


def _memory_bars(problem: Problem, machine: Machine, used: float, span: float) -> Iterator[Bar]:
    needed = problem.needed_by(machine.name) if machine.is_robot else ()
    outputs = math.fsum(problem.algorithms[name].output for name in needed)
    parts = (
        ("reserved", "reserved", machine.reserved),
        ("outputs", "room for outputs", outputs),
        (tier_class(problem, machine.name), "algorithms", used - machine.reserved - outputs),
    )
    left = 0.0
    for style, title, size in parts:
        if size >= 0.5:
            yield Bar(100 * left / span, 100 * size / span, style, f"{title}: {format_bytes(size)}")
            left += size


def ticks(low: float, high: float) -> list[float]:
    """About five round figures from `low` to `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * each for each in (1, 2, 5, 10) if (high - low) / (power * each) <= 6)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
