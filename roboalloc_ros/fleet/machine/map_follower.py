"""Follow the allocator's maps: check them, load what they put here, and remember them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.dispatch.routing import check_map, hosted_here
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies, validation
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job, Outcome
from roboalloc_ros.fleet.workers.pool import WorkerPool

log = logging.getLogger(__name__)

_ANNOUNCEMENT_SECONDS = 300.0


class MapFollower:
    """Holds the map in force and the announced one, and keeps loaded what they put here.

    `changed` is called when the map in force or the prepared epoch changes.
    """

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        store: Store,
    ) -> None:
        self.map = AssignmentMap()
        self.coming = AssignmentMap()
        self.prepared_epoch = 0
        self.changed: Callable[[], None] = lambda: None
        self._me = me
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._store = store
        self._warming: set[str] = set()
        # Writing to an SD card can take longer than a request may wait.
        self._writer = ThreadPoolExecutor(max_workers=1)

    def restore(self) -> None:
        saved = self._store.load(self._interpret)
        if saved and saved.digest == self._me.digest:
            self.follow(saved)
        elif saved:
            log.info("the saved map is for another problem file; waiting for a new one")

    def prepare(self, plan: AssignmentMap) -> None:
        if self._is_news(plan, max(self.map.epoch, self.coming.epoch)):
            self.coming = plan
            self._loop.later(_ANNOUNCEMENT_SECONDS, lambda: self._withdraw(plan))
            self._load()

    def follow(self, plan: AssignmentMap) -> None:
        if plan.epoch < self.map.epoch:
            raise PayloadError(f"map {plan.epoch} is stale; this machine follows {self.map.epoch}")
        if self._is_news(plan, self.map.epoch):
            self.map = plan
            self._writer.submit(self._store.save, map=plan)
            if self.coming.epoch <= plan.epoch:
                self.coming = AssignmentMap()
            here = ", ".join(sorted(hosted_here(plan, self._me))) or "nothing"
            log.info("following map %d; hosting %s", plan.epoch, here)
            self._load()

    def close(self) -> None:
        self._writer.shutdown()

    def _interpret(self, content: dict[str, Any]) -> AssignmentMap:
        plan = validation.build(AssignmentMap, content["map"])
        if plan.digest == self._me.digest:
            check_map(plan, self._me.problem)
        return plan

    def _is_news(self, plan: AssignmentMap, known_epoch: int) -> bool:
        if plan.digest != self._me.digest:
            raise PayloadError("the allocator's map is for a different problem file")
        if plan.epoch <= known_epoch:
            return False
        check_map(plan, self._me.problem)
        return True

    def _withdraw(self, plan: AssignmentMap) -> None:
        if self.coming is plan:
            self.coming = AssignmentMap()
            self._load()

    def _load(self) -> None:
        wanted = hosted_here(self.map, self._me) | hosted_here(self.coming, self._me)
        new = [name for name in wanted if not self._pool.is_assigned(name)]
        self._warming = (self._warming & wanted) | set(new)
        self._pool.assign(wanted)
        for name in new:
            self._warm_up(name)
        self._report()

    def _warm_up(self, name: str) -> None:
        def done(outcome: Outcome) -> None:
            if outcome.code == replies.UNABLE:
                self._measurements.mark_unable(name, outcome.message)
            self._warming.discard(name)
            self._report()

        may_run = self._me.problem.algorithms[name].profile
        arguments = self._samples.arguments(name, 0) if may_run else None
        action = jobs.LOAD if arguments is None else jobs.RUN
        self._pool.submit(Job(name, action, arguments or (), done))

    def _report(self) -> None:
        if not self._warming:
            self.prepared_epoch = max(self.map.epoch, self.coming.epoch)
        self.changed()
