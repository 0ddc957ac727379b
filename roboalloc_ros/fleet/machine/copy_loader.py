"""Keep loaded and warm the copies that a machine is told to have."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome
from roboalloc_ros.model.parts import FLEET_STATE, ROBOT_STATE

Served = Mapping[str, Collection[str]]
"""The robots of each algorithm."""


class CopyLoader:
    """A copy is let go while all of its robots are gone, unless it has the state of the fleet.

    `on_change` is called whenever it has loaded, or has begun to.
    """

    def __init__(
        self,
        me: Identity,
        health: PeerHealth,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        on_change: Callable[[], None],
    ) -> None:
        self.warming: set[Copy] = set()
        self._algorithms = me.problem.algorithms
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._on_change = on_change
        self._wanted: Counter[Copy] = Counter()
        self._users: dict[Copy, set[str]] = {}
        self._gone: set[str] = set()
        health.watch(self._robots, self._drop_copies_of)

    def copies_for(self, served: Served) -> Iterator[Copy]:
        for name, robots in served.items():
            algorithm = self._algorithms[name]
            for robot in robots if algorithm.state == ROBOT_STATE else ("",):
                yield jobs.copy_for(algorithm, robot)

    def keep(self, wanted: Counter[Copy], served: Iterable[Served]) -> None:
        """These copies and no others, each with its number of workers, for those robots."""
        self._wanted, self._users = wanted, {}
        for name, robots in (pair for each in served for pair in each.items()):
            algorithm = self._algorithms[name]
            for robot in robots if algorithm.state != FLEET_STATE else ():
                self._users.setdefault(jobs.copy_for(algorithm, robot), set()).add(robot)
        self._assign()

    def _robots(self) -> set[str]:
        return set[str]().union(*self._users.values())

    def _assign(self) -> None:
        orphans = {copy for copy, robots in self._users.items() if robots <= self._gone}
        kept = Counter({copy: x for copy, x in self._wanted.items() if copy not in orphans})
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
        name = copy.algorithm

        def done(outcome: Outcome) -> None:
            if outcome.code == replies.UNABLE:
                self._measurements.mark_unable(name, outcome.message)
            self.warming.discard(copy)
            self._on_change()

        may_run = self._algorithms[name].profile and not copy.owner
        arguments = self._samples.arguments(name, 0) if may_run else None
        action = jobs.LOAD if arguments is None else jobs.RUN
        self._pool.submit(Job(name, action, arguments or (), done, owner=copy.owner))
