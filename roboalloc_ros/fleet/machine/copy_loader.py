"""Keep loaded and warm the copies that a machine is told to have."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome
from roboalloc_ros.model.parts import FLEET_STATE, Algorithm


class WantedCopy(NamedTuple):
    """With its number of workers, and the robots that it is for."""

    copy: Copy
    workers: int
    robots: Collection[str]


class CopyLoader:
    """A copy is let go while all of its robots are gone, unless it has the state of the fleet.

    `on_change` is called whenever it has loaded, or has begun to.
    """

    def __init__(
        self,
        health: PeerHealth,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        on_change: Callable[[], None],
    ) -> None:
        self.warming: set[Copy] = set()
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._on_change = on_change
        self._wanted: dict[Copy, int] = {}
        self._users: dict[Copy, set[str]] = {}
        self._gone: set[str] = set()
        health.watch(self._robots, self._drop_copies_of)

    def keep(self, wanted: Iterable[WantedCopy]) -> None:
        """These copies and no others."""
        self._wanted, self._users = {}, {}
        for copy, workers, robots in wanted:
            self._wanted[copy] = max(self._wanted.get(copy, 0), workers)
            if robots and self._algorithm(copy).state != FLEET_STATE:
                self._users.setdefault(copy, set()).update(robots)
        self._assign()

    def are_ready(self, versions: Mapping[str, str]) -> bool:
        """Whether no copy of these is still loading or warming up."""
        copies = (x for x in self._wanted if versions.get(x.algorithm) == x.version)
        return not any(x in self.warming or self._pool.is_loading(x) for x in copies)

    def wanted_of(self, name: str, version: str) -> int:
        """The number of its workers."""
        return sum(
            n for x, n in self._wanted.items() if (x.algorithm, x.version) == (name, version)
        )

    def _algorithm(self, copy: Copy) -> Algorithm:
        recipe = self._pool.recipe(copy.algorithm, copy.version)
        return (recipe or self._pool.recipes[copy.algorithm]).algorithm

    def _robots(self) -> set[str]:
        return set[str]().union(*self._users.values())

    def _assign(self) -> None:
        orphans = {copy for copy, robots in self._users.items() if robots <= self._gone}
        kept = {copy: x for copy, x in self._wanted.items() if copy not in orphans}
        new = [copy for copy in kept if not self._pool.is_assigned(copy)]
        dropped = list(filter(self._pool.is_assigned, orphans))
        self.warming = (self.warming & kept.keys()) | set(new)
        self._pool.assign(kept)
        for copy in dropped:
            self._pool.group(copy).release()
        for copy in new:
            self._warm_up(copy)
        self._on_change()

    def _drop_copies_of(self, robots: Collection[str]) -> None:
        """Of those that are gone. The copies of all others are loaded again."""
        if (gone := self._robots().intersection(robots)) != self._gone:
            self._gone = gone
            self._assign()

    def _warm_up(self, copy: Copy) -> None:
        name, algorithm = copy.algorithm, self._algorithm(copy)

        def done(outcome: Outcome) -> None:
            is_in_force = self._pool.recipes[name].version == copy.version
            if outcome.code == replies.UNABLE and is_in_force and name in self._measurements.names:
                self._measurements.mark_unable(name, outcome.message)
            self.warming.discard(copy)
            self._on_change()

        may_run = algorithm.profile and not copy.owner and name in self._measurements.names
        arguments = self._samples.arguments(name, 0) if may_run else None
        action = jobs.LOAD if arguments is None else jobs.RUN
        self._pool.submit(
            Job(name, action, arguments or (), done, owner=copy.owner, version=copy.version)
        )
