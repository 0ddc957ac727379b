"""What must hold of the messages of `deliver: all`, and of the states that they go into."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.fleet.simulated.audit import Audit, Tag
from benchmarks.fleet.simulated.virtual_time import VirtualTime
from benchmarks.fleet.simulated.workers import SimulatedWorker
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import with_ancestors


class _LedgerEntry(NamedTuple):
    """`state` has the numbers that its copy knows, and goes on growing."""

    time: float
    state: list[int]


@dataclass
class _Account:
    """One life of a robot's process. `told` has when it last said that each state was lost."""

    count_lost: Callable[[], int]
    handed: list[int] = field(default_factory=list)
    results: list[int] = field(default_factory=list)
    told: dict[str, float] = field(default_factory=dict)


class Ledger:
    """A state is the list of the numbers that it has seen. It goes wherever a worker's memory does.

    Two things are allowed. A robot's process that ends takes along the messages after its last
    result. And a worker that ends unplanned leaves messages unconfirmed, which the next one gets
    again; that counts as a loss of state, and must be told. If it `is_strict`, neither may happen.
    """

    def __init__(self, problem: Problem, audit: Audit, clock: VirtualTime) -> None:
        self.is_strict = False
        self._problem = problem
        self._audit = audit
        self._clock = clock
        self._accounts: dict[str, _Account] = {}
        self._runs: dict[tuple[str, Tag], list[_LedgerEntry]] = defaultdict(list)
        self._raised: set[Tag] = set()
        self._published = Counter[Tag]()
        self._begun: set[tuple[int, str]] = set()  # each worker, with each robot that it has served

    def open(self, robot: str, count_lost: Callable[[], int]) -> None:
        if former := self._accounts.get(robot):
            self._balance(robot, up_to=max(former.results, default=0))
        self._accounts[robot] = _Account(count_lost)

    def close(self) -> None:
        """Once all is at rest."""
        for robot, account in self._accounts.items():
            self._balance(robot, up_to=max(account.handed, default=0))
            # Before the first map, more may have waited than the buffer holds.
            due = {n for n in account.handed if n > min(account.results, default=0)}
            if self.is_strict and (missing := sorted(due - {*account.results})):
                self._audit.violate(f"a mild storm has cost {robot} the results {missing[:9]}")

    def note_message(self, robot: str, number: int) -> None:
        self._accounts[robot].handed.append(number)

    def note_finding(self, robot: str, name: str, message: str) -> None:
        """That a state was lost."""
        self._accounts[robot].told[name] = self._clock.time
        self._audit.counts["states_lost"] += 1
        if self.is_strict:
            self._audit.violate(f"a mild storm has cost {robot} a state: {message}")

    def note_run(self, worker: SimulatedWorker, tag: Tag, has_raised: bool) -> None:
        (robot, number), name = tag, worker.name
        state = worker.memory.setdefault(robot, [])
        is_first = (worker.pid, robot) not in self._begun
        self._begun.add((worker.pid, robot))
        self._audit.counts["states_taken_up"] += is_first and bool(state)
        if state and number <= state[-1]:
            if self.is_strict or not is_first:
                self._audit.violate(f"twice or out of order: {name} got {tag} after {state[-1]}")
            state = worker.memory[robot] = []
        state.append(number)
        self._runs[name, tag].append(_LedgerEntry(self._clock.time, state))
        if has_raised:
            self._raised.add(tag)

    def note_result(self, name: str, tag: Tag) -> None:
        (robot, number), results = tag, self._accounts[tag[0]].results
        self._published[tag] += 1
        self._audit.counts["delivered"] += 1
        runs = len(self._runs[name, tag])
        if results and number <= results[-1]:
            is_fed_again = self._problem.algorithms[name].is_stream and runs > 1
            if not is_fed_again or self._published[tag] > runs:
                self._audit.violate(f"a result twice or out of order: {tag} after {results[-1]}")
            return
        for each in with_ancestors([name], self._problem.algorithms) if results else ():
            self._check_told(each, robot, results[-1], number)
        results.append(number)

    def _check_told(self, name: str, robot: str, before: int, number: int) -> None:
        """The state behind a result knows the message of the result before, or that is told."""
        is_whole = any(before in run.state for run in self._runs[name, (robot, number)])
        since = self._runs[name, (robot, before)][0].time
        if not is_whole and self._accounts[robot].told.get(name, -1.0) < since:
            self._audit.violate(f"an untold loss: {name} of {robot} forgot {before} by {number}")

    def _balance(self, robot: str, up_to: int) -> None:
        account = self._accounts[robot]
        due = [(robot, n) for n in account.handed if n <= up_to and (robot, n) not in self._raised]
        missing = [t[1] for t in due if not all(self._runs[x, t] for x in self._problem.lossless)]
        self._audit.counts["messages_lost"] += (lost := account.count_lost())
        if len(missing) > lost:
            self._audit.violate(f"uncounted: {robot} lost {len(missing)}, from {missing[0]} on")
