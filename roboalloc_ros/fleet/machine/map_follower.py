"""Follow the allocator's maps: check them, load what they put here, and remember them."""

from __future__ import annotations

import dataclasses
import logging
from collections import Counter
from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.machine.annexes import Annexes
from roboalloc_ros.fleet.machine.copy_loader import CopyLoader
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.dealt_routes import (
    check_document,
    dealt_hosts,
    is_document_of,
    shares_of,
)
from roboalloc_ros.fleet.wire.documents import Document, MapDocument
from roboalloc_ros.fleet.wire.map_entries import check_map, kept_ready_here, served_here
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing, WorkerCounts
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.model.parts import AUTO, REQUESTER
from roboalloc_ros.model.validation import MAX_WORKERS

log = logging.getLogger(__name__)

_ANNOUNCEMENT_SECONDS = 300.0  # well beyond the time for which an allocator waits for hosts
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
        health: PeerHealth,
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
        self._channel = messenger.channel
        self._me = me
        self._loop = loop
        self._store = store
        self._hosted: Counter[Copy] = Counter()
        self._counts = Annexes(WorkerCounts())
        self._documents = Annexes(MapDocument())
        self._undocumented = 0  # an announced epoch whose document is no longer waited for
        self._loader = CopyLoader(me, health, pool, samples, measurements, self._report)

    def restore(self) -> None:
        saved = self._store.load(self._interpret)
        if saved and saved.digest == self._me.digest:
            self.follow(saved)
        elif saved:
            log.info("the saved map is for another problem file; waiting for a new one")

    def prepare(self, plan: AssignmentMap) -> None:
        if self._is_news(plan, max(self.map.epoch, self.coming.epoch)):
            self.coming = plan
            self._review_announcement(plan.epoch, self._loop.now())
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

    def _review_announcement(self, epoch: int, heard: float) -> None:
        """In short steps, so that no timer outlives its announcement for long."""

        def review() -> None:
            if self.coming.epoch != epoch:
                return
            if self._loop.now() - heard >= _ANNOUNCEMENT_SECONDS:
                self.coming = AssignmentMap()
                self._load()
                return
            self._review_announcement(epoch, heard)
            if epoch not in self._documents and epoch != self._undocumented:
                self._undocumented = epoch
                self._report()

        self._loop.later(_DOCUMENT_SECONDS, review)

    def _load(self) -> None:
        self._hosted = self._copies(self.map) | self._copies(self.coming)
        algorithms = self._me.problem.algorithms
        kept_ready = kept_ready_here(self.briefing, self._me)
        standbys = self._loader.copies_for(kept_ready)
        ready = Counter({copy: algorithms[copy.algorithm].least_workers for copy in standbys})
        users = self._users(self.map), self._users(self.coming), kept_ready
        self._loader.keep(self._hosted | ready, users)

    def _users(self, plan: AssignmentMap) -> dict[str, set[str]]:
        """What the map puts here for no robot is kept for as long as any of its robots is there."""
        return {name: robots or set(plan.routes) for name, robots in self._served(plan).items()}

    def _copies(self, plan: AssignmentMap) -> Counter[Copy]:
        """How many workers of each the map wants here."""
        copies = self._loader.copies_for(self._served(plan))
        return Counter({copy: self._workers(copy.algorithm, plan) for copy in copies})

    def _workers(self, name: str, plan: AssignmentMap) -> int:
        algorithm, counts = self._me.problem.algorithms[name], self._counts[plan.epoch].counts
        if algorithm.workers == AUTO and not algorithm.holds_state:
            chosen = (c.workers for c in counts if (c.algorithm, c.host) == (name, self._me.name))
            return max(next(chosen, 1), 1)
        return algorithm.least_workers

    def _report(self) -> None:
        if self._loader.warming.isdisjoint(self._hosted):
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
