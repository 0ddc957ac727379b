"""Follow the allocator's maps: check them, load what they put here, and remember them."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Callable, Iterable, Sequence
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
from roboalloc_ros.fleet.machine.deployment import Deployment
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
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.validation import MAX_WORKERS

log = logging.getLogger(__name__)

_ANNOUNCEMENT_SECONDS = 300.0  # well beyond the time for which an allocator waits for hosts
_DOCUMENT_SECONDS = 3.0
"""For an announced map's document. The allocator repeats it each second; an older one has none."""


class MapFollower:
    """Holds the map in force and the announced one, and keeps loaded what they put here.

    It also holds the briefing, and keeps loaded what that makes this machine a standby of.

    Its `listeners` are called when any of these or the prepared epoch changes.
    It follows a map of any related file, as that holds under its own revision.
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
        self._deployments = [Deployment(me)]
        self._related: set[str] = set()
        self._set_aside: dict[str, tuple[str, Callable[[], None]]] = {}  # each with its digest
        self._loop = loop
        self._store = store
        self._hosted: set[Copy] = set()
        self._counts = Annexes(WorkerCounts())
        self._documents = Annexes(MapDocument())
        self._undocumented = 0  # an announced epoch whose document is no longer waited for
        self.loader = CopyLoader(health, pool, samples, measurements, self._report)

    def restore(self) -> None:
        saved = self._store.load(self._interpret)
        if saved and self._is_related(saved.digest):
            self.follow(saved)
        elif saved:
            log.info("the saved map is for another problem file; waiting for a new one")

    def deploy(self, deployments: Sequence[Deployment]) -> None:
        """Keep the copies of all of these loaded. This machine is itself under the first."""
        self._deployments, self._me = list(deployments), deployments[0].me
        self._load()

    def relate(self, digests: Iterable[str]) -> None:
        """These files are revisions of its own. The directive that says so may come after a map."""
        self._related = set(digests)
        for kind in [x for x, (digest, _) in self._set_aside.items() if self._is_related(digest)]:
            self._loop.later(0, self._set_aside.pop(kind)[1])

    def carried_to(self, deployment: Deployment) -> tuple[AssignmentMap, MapDocument]:
        """The map in force, with its document."""
        return deployment.carried(self.map, self._document_of(self.map))

    def prepare(self, plan: AssignmentMap) -> None:
        if plan.epoch > self.map.epoch and self._defers(
            "announced map", plan.digest, lambda: self.prepare(plan)
        ):
            return
        if self._is_news(plan, max(self.map.epoch, self.coming.epoch)):
            self.coming = plan
            self._review_announcement(plan.epoch, self._loop.now())
            self._load()

    def follow(self, plan: AssignmentMap) -> None:
        if plan.epoch < self.map.epoch:
            raise PayloadError(f"map {plan.epoch} is stale; this machine follows {self.map.epoch}")
        if self._defers("map", plan.digest, lambda: self.follow(plan)):
            return
        if self._is_news(plan, self.map.epoch):
            self.map = plan
            self._save()
            if self.coming.epoch <= plan.epoch:
                self.coming = AssignmentMap()
            here = ", ".join(sorted(self._served(plan))) or "nothing"
            log.info("following map %d; hosting %s", plan.epoch, here)
            self._load()

    def staff(self, counts: WorkerCounts) -> None:
        if any(each.workers > MAX_WORKERS for each in counts.counts):
            raise PayloadError("the numbers of workers are absurd")
        if self._defers("number of workers", counts.digest, lambda: self.staff(counts)):
            return
        self._annex(self._counts, counts.epoch, counts)

    def annotate(self, envelope: Document, document: MapDocument) -> None:
        """A map without a document is followed as it stands."""
        if self._defers("document", document.digest, lambda: self.annotate(envelope, document)):
            return
        if document.digest == self._me.digest:
            check_document(document, self._me.problem)
        self._annex(self._documents, envelope.epoch, document)

    def hear(self, briefing: Briefing) -> None:
        if briefing.digest and self._defers(
            "briefing", briefing.digest, lambda: self.hear(briefing)
        ):
            return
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
        plan, document = self._deployments[0].carried(plan, self._document_of(plan))
        return served_here(plan, document, self._me)

    def _defers(self, kind: str, digest: str, take: Callable[[], None]) -> bool:
        """What is for another file is set aside, in case that turns out to be related."""

        def warn() -> None:
            if kind in self._set_aside and self._related <= {self._me.digest}:
                log.warning("the allocator's %s is for a different problem file", kind)

        self._set_aside.pop(kind, None)
        if not self._is_related(digest):
            self._set_aside[kind] = digest, take
            self._loop.later(_DOCUMENT_SECONDS, warn)
        return kind in self._set_aside

    def _is_related(self, digest: str) -> bool:
        return digest == self._me.digest or digest in self._related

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
        if self._is_related(plan.digest):
            self._check(plan)
            if "worker_counts" in content:
                counts = validation.build(WorkerCounts, content["worker_counts"])
                self._counts.add(plan.epoch, counts, ())
            if "document" in content:
                document = validation.build(MapDocument, content["document"], is_tolerant=True)
                if plan.digest == self._me.digest:
                    check_document(document, self._me.problem)
                self._documents.add(plan.epoch, document, ())
            if "briefing" in content:
                self.briefing = self._checked(validation.build(Briefing, content["briefing"]))
        return plan

    def _checked(self, briefing: Briefing) -> Briefing:
        is_known = all(each.algorithm in self._me.versions for each in briefing.standbys)
        if briefing.digest in ("", self._me.digest) and not is_known:
            raise PayloadError("the allocator's briefing names an unknown algorithm")
        return briefing

    def _is_news(self, plan: AssignmentMap, known_epoch: int) -> bool:
        if plan.epoch <= known_epoch:
            return False
        self._check(plan)
        return True

    def _check(self, plan: AssignmentMap) -> None:
        if plan.digest == self._me.digest:
            check_map(plan, self._me.problem)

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
        editions = [
            (x, self._document_of(x), self._counts[x.epoch]) for x in (self.map, self.coming)
        ]
        if not self.coming.epoch:
            editions.pop()
        hosted = [copy for x in self._deployments for each in editions for copy in x.hosted(*each)]
        self._hosted = {each.copy for each in hosted}
        standbys = (copy for each in self._deployments for copy in each.kept_ready(self.briefing))
        self.loader.keep((*hosted, *standbys))

    def _report(self) -> None:
        if self.loader.warming.isdisjoint(self._hosted):
            # Only its document can say that the announced map deals frames to this machine.
            coming = self.coming.epoch
            is_known = coming in self._documents or coming == self._undocumented
            self.prepared_epoch = max(self.map.epoch, coming if is_known else 0)
        plan, document = self.carried_to(self._deployments[0])
        for listener in self.listeners:
            listener(plan, self.briefing, document)
        for peer in self._partners():
            self._channel.open(peer)

    def _partners(self) -> set[str]:
        """Whom it will send outputs to. Opening a way takes discovery, so it is done ahead."""
        partners = set[str]().union(*kept_ready_here(self.briefing, self._me).values())
        for plan in (self.map, self.coming):
            partners.update(self.hosts(plan), *self._served(plan).values())
        for each in self._deployments[1:]:
            plan, document = self.carried_to(each)
            partners.update(self.hosts(plan), *served_here(plan, document, each.me).values())
        return partners - {self._me.name}


def _lasting_part(briefing: Briefing) -> Briefing:
    """What still holds after a restart."""
    facts = (dataclasses.replace(a, testers=(), wants_sample=False) for a in briefing.algorithms)
    return dataclasses.replace(briefing, algorithms=tuple(facts))
