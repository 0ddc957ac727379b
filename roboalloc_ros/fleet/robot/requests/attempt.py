"""One try at a request, along one route."""

from __future__ import annotations

from dataclasses import dataclass, field

from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.map_entries import Route
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Turn
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.fleet.wire.timeline import UNTIMED, Marks

YOUNG_SECONDS = 0.05
"""Most attempts end sooner than this, and so cost no question."""


@dataclass
class Attempt:
    """What has come back of it so far. Once it is sent, only its request changes it."""

    key: str
    route: Route
    started: float
    active: float  # when it last showed life
    is_stranded: bool = False  # its host was away, so that a loss of the work is not its fault
    follows: tuple[Turn, ...] = ()  # as in its Work, and likewise the next
    instances: tuple[str, ...] = ()
    repeats: int = 0  # how often it was sent again
    turns: dict[str, float] = field(default_factory=dict)
    finished: set[str] = field(default_factory=set)
    results: dict[str, Blob] = field(default_factory=dict)
    returned: dict[str, float] = field(default_factory=dict)  # when each result came
    trace: dict[str, TraceStep] = field(default_factory=dict)
    origins: dict[int, int] = field(default_factory=dict)  # of the states that workers took over
    marks: Marks = UNTIMED  # of the result that came last

    @property
    def hosts(self) -> tuple[tuple[str, str], ...]:
        return tuple(self.route.items())

    def note(self, progress: AttemptProgress, now: float) -> None:
        if progress.active or not self.finished.issuperset(progress.finished):
            self.active = now
            self.finished.update(progress.finished)

    def states(self) -> dict[str, tuple[str, int]]:
        """For each algorithm that has run: its machine, and the worker in which its state began."""
        return {n: (x.machine, self.origins.get(x.pid, x.pid)) for n, x in self.trace.items()}

    def unfinished(self) -> list[str]:
        return [name for name in self.route if name not in self.finished]

    def is_young(self, now: float) -> bool:
        return now - self.started < YOUNG_SECONDS
