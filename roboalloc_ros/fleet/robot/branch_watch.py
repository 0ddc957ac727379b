"""A slow branch that holds back a quick one inside a task, and the lines that would part them."""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Collection, Mapping

from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Task
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import with_ancestors
from roboalloc_ros.model.units import format_seconds

_REPLIES_JUDGED = 5  # their median outlasts a first run or a failover
_LEAST_WAIT_SECONDS = 0.05  # less is about one period of a camera


class BranchWatch:
    """A result is held back if it waits for the rest of its request longer than it took itself.

    Only the `wanted` results count: those that are published, or that another task follows.
    """

    def __init__(
        self, problem: Problem, task: Task, wanted: Collection[str], notices: Notices
    ) -> None:
        self._problem = problem
        self._task = task
        self._wanted = wanted
        self._notices = notices
        self._latest: deque[Mapping[str, float]] = deque()
        self._told: list[str] = []

    def hear(self, reply: Reply) -> None:
        if len(reply.ready_seconds) > 1:
            self._latest.append(reply.ready_seconds)
        if len(self._latest) < _REPLIES_JUDGED:
            return
        ready = {
            n: statistics.median(each[n] for each in self._latest) for n in reply.ready_seconds
        }
        self._latest.clear()
        last = max(ready, key=ready.__getitem__)
        quick = [
            name
            for name in self._wanted
            if ready[last] - ready[name] > max(ready[name], _LEAST_WAIT_SECONDS)
            and last not in with_ancestors([name], self._problem.algorithms)
        ]
        if quick != self._told:
            self._told = quick
            words = self._words(quick, last, ready) if quick else ""
            self._notices.current("held_back", self._task.name, words)

    def _words(self, quick: list[str], last: str, ready: Mapping[str, float]) -> str:
        seconds = max(ready[name] for name in quick)
        return (
            f"{last} holds back {', '.join(quick)}: that is ready after {format_seconds(seconds)}, "
            f"and waits until {format_seconds(ready[last])}. To give each its own pace, "
            + self._lines(quick, last)
        )

    def _lines(self, quick: list[str], last: str) -> str:
        """The slow part may follow the quick one, which needs nothing of it."""
        declared, members = self._problem.tasks, self._task.algorithms
        needed = with_ancestors(quick, self._problem.algorithms)
        first = self._task.name if self._task.name in declared else _unused(quick[-1], declared)
        parts = {
            first: [name for name in members if name in needed],
            _unused(last, [*declared, first]): [name for name in members if name not in needed],
        }
        entries = [f"{name}: {{algorithms: [{', '.join(each)}]}}" for name, each in parts.items()]
        if declared:
            return f"write under 'tasks': {' and '.join(entries)}"
        return f"write: tasks: {{{', '.join(entries)}}}"


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name
