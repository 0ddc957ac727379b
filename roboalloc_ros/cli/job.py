"""One run of a planning verb, from the file to the output: its time limit, progress and Ctrl-C."""

from __future__ import annotations

import itertools
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import RenderableType

from roboalloc_ros.cli.progress import ProgressLine, showing_progress, tell
from roboalloc_ros.model.file import load_with_warnings
from roboalloc_ros.model.guesses import guess_note, guesses_in
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.solver import Progress, Result, solve
from roboalloc_ros.solver.core.result import UNKNOWN
from roboalloc_ros.views import text
from roboalloc_ros.views.load_words import robots_text
from roboalloc_ros.views.plan_tables import format_gap, format_value
from roboalloc_ros.views.sources import stand_in_note

_LEAST_SHARE = 0.2
"""Of the limit. The work gets this much even if reading the file took all of it."""
_MUCH_MORE = 1.5
_WORTH_A_NOTE = 0.5
"""Seconds. A shorter delay is lost in the start of Python."""
_MOST_WARNINGS = 8


class PlanningJob:
    """The time limit counts from the start of `line`, and is for all that the verb does."""

    def __init__(self, line: ProgressLine, time_limit: float | None, as_json: bool) -> None:
        self.interrupted = False
        self._line = line
        self._limit = time_limit
        self._end = time_limit or 0.0
        self._as_json = as_json
        self._guesses: Sequence[str] = ()
        self._stand_ins = ""

    def load(self, path: str) -> Problem:
        self._line.doing = f"reading {path}"
        problem, warnings = load_with_warnings(path)
        for warning in warnings[:_MOST_WARNINGS]:
            self.tell(f"warning: {warning}")
        if more := len(warnings[_MOST_WARNINGS:]):
            self.tell(f"warning: and {more} more, which 'roboalloc check' lists")
        if self._limit is not None:
            self._allow_for_reading(self._limit)
        self.rests_on(problem, guesses_in(problem))
        return problem

    def rests_on(self, problem: Problem, guesses: Sequence[str]) -> None:
        """Whatever is shown then names them."""
        self._guesses, self._stand_ins = guesses, stand_in_note(problem)

    def solve(
        self, problem: Problem, objective: str | None, time_limit: float | None, **options: Any
    ) -> Result:
        """If `time_limit` gives no plan and much more time is left, it tries again with that."""

        def within(seconds: float | None) -> Result:
            return solve(
                problem,
                objective=objective,
                time_limit=seconds,
                progress=self.progress_for(objective or problem.objective),
                should_stop=self.should_stop,
                **options,
            )

        with self.stoppable("searching"):
            result, left = within(time_limit), self.time_left()
            has_time = (
                left and time_limit and left > _MUCH_MORE * time_limit and not self.interrupted
            )
            result = within(left) if result.status == UNKNOWN and has_time else result
        self._explain_overrun(problem)
        self.rests_on(problem, result.guesses)
        return result

    def time_left(self, share: float = 1.0) -> float | None:
        """That share of what is left of the limit; None if there is no limit."""
        return None if self._limit is None else share * max(self._end - self._line.seconds, 0.0)

    def should_stop(self) -> bool:
        return self.interrupted

    def doing(self, work: str) -> None:
        self._line.doing = work

    def progress_for(self, objective: str) -> Callable[[Progress], None]:
        def describe(now: Progress) -> None:
            best, bound = (format_value(objective, each) for each in (now.value, now.bound))
            found = "no plan yet" if best == "-" else f"best {best}, gap {format_gap(now.gap)}"
            self.doing(f"{found}, bound {bound}, {now.nodes} nodes; Ctrl-C stops here")

        return describe

    @contextmanager
    def stoppable(self, work: str) -> Iterator[None]:
        """Within this, the first Ctrl-C ends the work in good order, and a second the program."""
        self.doing(f"{work}; Ctrl-C stops here")
        handles_signals = threading.current_thread() is threading.main_thread()
        previous = signal.signal(signal.SIGINT, self._interrupt) if handles_signals else None
        try:
            yield
        finally:
            if previous is not None:
                signal.signal(signal.SIGINT, previous)

    def tell(self, words: str) -> None:
        with self._line.hidden():
            tell(text.plain(words))

    def show(self, fields: Mapping[str, Any], view: Iterable[RenderableType]) -> None:
        """The output is laid out first, since that takes long for a large plan."""
        self.doing("laying out the result")
        notes = filter(None, (guess_note(self._guesses), self._stand_ins))
        view = itertools.chain(view, (text.cell(f"note: {note}", "yellow") for note in notes))
        fields = {**fields, "guesses": list(self._guesses)}
        output = text.json_text(fields) + "\n" if self._as_json else text.rendered(view)
        with self._line.hidden():
            print(output, end="", flush=True)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True

    def _explain_overrun(self, problem: Problem) -> None:
        if self._limit is not None and self._line.seconds > _MUCH_MORE * self._end + _WORTH_A_NOTE:
            size = f"{len(problem.algorithms):,} algorithms and {robots_text(len(problem.robots))}"
            self.tell(
                f"note: this took {format_seconds(self._line.seconds)}, since the time limit "
                f"cannot cut short the scoring of a first plan, here for {size}"
            )

    def _allow_for_reading(self, limit: float) -> None:
        reading = self._line.seconds
        self._end = max(limit, reading + limit * _LEAST_SHARE)
        if reading > max(limit / 2, _WORTH_A_NOTE):
            took, allowed = format_seconds(reading), format_seconds(limit)
            self.tell(f"note: reading the file took {took}, and the time limit is {allowed}")


@contextmanager
def planning_job(time_limit: float | None, as_json: bool) -> Iterator[PlanningJob]:
    with showing_progress("starting") as line:
        yield PlanningJob(line, time_limit, as_json)
