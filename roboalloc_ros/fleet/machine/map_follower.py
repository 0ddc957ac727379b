"""Follow the allocator's maps: check them, load what they put here, and remember them."""

from __future__ import annotations

import dataclasses
import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.health.presence import Presence
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.machine.annexes import Annexes
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import replies, validation
from roboalloc_ros.fleet.wire.dealt_routes import (
    check_document,
    dealt_hosts,
    is_document_of,
    shares_of,
)
from roboalloc_ros.fleet.wire.documents import Document, MapDocument
from roboalloc_ros.fleet.wire.map_entries import check_map, kept_ready_here, served_here
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing, WorkerCounts
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Copy, Job, Outcome
from roboalloc_ros.model.parts import AUTO, REQUESTER, ROBOT_STATE
from roboalloc_ros.model.validation import MAX_WORKERS

log = logging.getLogger(__name__)

_ANNOUNCEMENT_SECONDS = 300.0
_DOCUMENT_SECONDS = 3.0
"""For an announced map's document. The allocator repeats it each second; an older one has none."""


class MapFollower:
    """Holds the map in force and the announced one, and keeps loaded what they put here.

    It also holds the briefing, and keeps loaded what that makes this machine a standby of.

    Its `listeners` are called when any of these or the prepared epoch changes.
    """

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        messenger: Messenger,
        pool: WorkerPool,
        samples: Samples,
        measurements: Measurements,
        store: Store,
    ) -> None:
        self.map = AssignmentMap()
        self.coming = AssignmentMap()
        self.briefing = Briefing()
        self.prepared_epoch = 0
        self.listeners: list[Callable[[AssignmentMap, Briefing, MapDocument], None]] = []
        self._owners: set[str] = set()  # the robots that are to have copies of their own here
        self._channel = messenger.channel
        self._me = me
        self._loop = loop
        self._pool = pool
        self._samples = samples
        self._measurements = measurements
        self._store = store
        self._hosted: Counter[Copy] = Counter()
        self._warming: set[Copy] = set()
        self._gone: Collection[str] = set()
        self._counts = Annexes(WorkerCounts())
        self._documents = Annexes(MapDocument())
        self._undocumented = 0  # an announced epoch whose document is no longer waited for
        Presence(loop, messenger, lambda: self._owners, self._drop_copies_of)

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
            self._loop.later(_DOCUMENT_SECONDS, lambda: self._do_without_document(plan))
            self._load()

    def follow(self, plan: AssignmentMap) -> None:
        if plan.epoch < self.map.epoch:
            raise PayloadError(f"map {plan.epoch} is stale; this machine follows {self.map.epoch}")
        if self._is_news(plan, self.map.epoch):
            self.map = plan
            self._save()
            if self.coming.epoch <= plan.epoch:
                self.coming = AssignmentMap()
            here = ", ".join(sorted(self._served(plan))) or "nothing"
            log.info("following map %d; hosting %s", plan.epoch, here)
            self._load()

    def staff(self, counts: WorkerCounts) -> None:
        if counts.digest != self._me.digest or any(c.workers > MAX_WORKERS for c in counts.counts):
            raise PayloadError("the numbers of workers are for a different problem file, or absurd")
        self._annex(self._counts, counts.epoch, counts)

    def annotate(self, envelope: Document, document: MapDocument) -> None:
        """A map without a document is followed as it stands."""
        if document.digest != self._me.digest:
            raise PayloadError("the allocator's document is for a different problem file")
        check_document(document, self._me.problem)
        self._annex(self._documents, envelope.epoch, document)

    def hear(self, briefing: Briefing) -> None:
        before, self.briefing = self.briefing, self._checked(briefing)
        if _lasting_part(briefing) != _lasting_part(before):
            self._save()
        if briefing != before:
            self._load()

    def workers_on(self, name: str, machine: str, plan: AssignmentMap | None = None) -> int:
        """Under `plan`, or else under the map in force."""
        algorithm = self._me.problem.algorithms[name]
        counts = self._counts[(plan or self.map).epoch].counts
        if algorithm.workers == AUTO and not algorithm.holds_state:
            chosen = (c.workers for c in counts if (c.algorithm, c.host) == (name, machine))
            return max(next(chosen, 1), 1)
        return algorithm.least_workers

    def hosts(self, plan: AssignmentMap) -> set[str]:
        """The machines that a map names, with those to which it deals frames."""
        dealt = (host for _, _, host in dealt_hosts(shares_of(self._document_of(plan))))
        return {*(entry.host for entry in plan.assignments), *dealt} - {REQUESTER}

    def _annex(self, annexes: Annexes[Any], epoch: int, annex: object) -> None:
        in_use = (self.map.epoch, self.coming.epoch)
        if epoch >= self.map.epoch and annexes.add(epoch, annex, in_use):
            self._save()
            self._load()

    def _document_of(self, plan: AssignmentMap) -> MapDocument:
        document = self._documents[plan.epoch]
        return document if is_document_of(plan, document) else MapDocument()

    def _served(self, plan: AssignmentMap) -> dict[str, set[str]]:
        return served_here(plan, shares_of(self._document_of(plan)), self._me)

    def _do_without_document(self, plan: AssignmentMap) -> None:
        if self.coming is plan and plan.epoch not in self._documents:
            self._undocumented = plan.epoch
            self._report()

    def _drop_copies_of(self, robots: Collection[str]) -> None:
        """Of those that are gone. The copies of all others are loaded again."""
        if (gone := self._owners.intersection(robots)) != self._gone:
            self._gone = gone
            self._load()

    def _save(self) -> None:
        if self.map.epoch:
            self._store.save_soon(
                map=self.map,
                document=self._document_of(self.map),
                worker_counts=self._counts[self.map.epoch],
                briefing=_lasting_part(self.briefing),
            )

    def _interpret(self, content: dict[str, Any]) -> AssignmentMap:
        plan = validation.build(AssignmentMap, content["map"])
        if plan.digest == self._me.digest:
            check_map(plan, self._me.problem)
            if "worker_counts" in content:
                counts = validation.build(WorkerCounts, content["worker_counts"])
                self._counts.add(plan.epoch, counts, ())
            if "document" in content:
                document = validation.build(MapDocument, content["document"], is_tolerant=True)
                check_document(document, self._me.problem)
                self._documents.add(plan.epoch, document, ())
            if "briefing" in content:
                self.briefing = self._checked(validation.build(Briefing, content["briefing"]))
        return plan

    def _checked(self, briefing: Briefing) -> Briefing:
        is_known = all(each.algorithm in self._me.problem.algorithms for each in briefing.standbys)
        if briefing.digest not in ("", self._me.digest) or not is_known:
            raise PayloadError("the allocator's briefing is for a different problem file")
        return briefing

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
        self._hosted = self._copies(self.map) | self._copies(self.coming)
        standbys = self._copies_for(kept_ready_here(self.briefing, self._me))
        wanted = self._hosted | Counter({c: self._least_workers(c.algorithm) for c in standbys})
        algorithms = self._me.problem.algorithms
        personal = [copy for copy in wanted if algorithms[copy.algorithm].state == ROBOT_STATE]
        self._owners = {copy.owner for copy in personal}
        for copy in personal:
            if copy.owner in self._gone:
                del wanted[copy]
        new = [copy for copy in wanted if not self._pool.is_assigned(copy)]
        self._warming = (self._warming & wanted.keys()) | set(new)
        self._pool.assign(wanted)
        for copy in (each for each in personal if each.owner in self._gone):
            self._pool.group(copy).release()
        for copy in new:
            self._warm_up(copy)
        self._report()

    def _copies(self, plan: AssignmentMap) -> Counter[Copy]:
        """How many workers of each the map wants here."""
        copies = self._copies_for(self._served(plan))
        return Counter({c: self.workers_on(c.algorithm, self._me.name, plan) for c in copies})

    def _copies_for(self, served: Mapping[str, Collection[str]]) -> Iterator[Copy]:
        for name, robots in served.items():
            algorithm = self._me.problem.algorithms[name]
            for robot in robots if algorithm.state == ROBOT_STATE else ("",):
                yield jobs.copy_for(algorithm, robot)

    def _least_workers(self, name: str) -> int:
        return self._me.problem.algorithms[name].least_workers

    def _warm_up(self, copy: Copy) -> None:
        name = copy.algorithm

        def done(outcome: Outcome) -> None:
            if outcome.code == replies.UNABLE:
                self._measurements.mark_unable(name, outcome.message)
            self._warming.discard(copy)
            self._report()

        may_run = self._me.problem.algorithms[name].profile and not copy.owner
        arguments = self._samples.arguments(name, 0) if may_run else None
        action = jobs.LOAD if arguments is None else jobs.RUN
        self._pool.submit(Job(name, action, arguments or (), done, owner=copy.owner))

    def _report(self) -> None:
        if self._warming.isdisjoint(self._hosted):
            # Only its document can say that the announced map deals frames to this machine.
            coming = self.coming.epoch
            is_known = coming in self._documents or coming == self._undocumented
            self.prepared_epoch = max(self.map.epoch, coming if is_known else 0)
        for listener in self.listeners:
            listener(self.map, self.briefing, self._document_of(self.map))
        for peer in self._partners():
            self._channel.open(peer)

    def _partners(self) -> set[str]:
        """Whom it will send outputs to. Opening a way takes discovery, so it is done ahead."""
        partners = set[str]().union(*kept_ready_here(self.briefing, self._me).values())
        for plan in (self.map, self.coming):
            partners.update(self.hosts(plan), *self._served(plan).values())
        return partners - {self._me.name}


def _lasting_part(briefing: Briefing) -> Briefing:
    """What still holds after a restart."""
    facts = (dataclasses.replace(a, testers=(), wants_sample=False) for a in briefing.algorithms)
    return dataclasses.replace(briefing, algorithms=tuple(facts))
