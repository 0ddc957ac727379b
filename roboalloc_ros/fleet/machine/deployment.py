"""One revision on one machine, and the copies that a map asks of it there."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.machine.copy_loader import WantedCopy
from roboalloc_ros.fleet.revisions.carried_map import carried_document, carried_map
from roboalloc_ros.fleet.wire.directives import Revision
from roboalloc_ros.fleet.wire.documents import MapDocument
from roboalloc_ros.fleet.wire.map_entries import kept_ready_here, served_here
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing, WorkerCounts
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.model.parts import AUTO, ROBOT_STATE


class Deployment(NamedTuple):
    """It serves only its revision's robots, if that names any, and never those `excepted`."""

    me: Identity
    revision: Revision = Revision()
    excepted: Collection[str] = ()

    def carried(
        self, plan: AssignmentMap, document: MapDocument
    ) -> tuple[AssignmentMap, MapDocument]:
        if plan.digest == self.me.digest or not (plan.epoch or self.revision.hosts):
            return plan, document
        carried = carried_map(plan, self.me.problem, self.revision.hosts)
        return carried, carried_document(document, carried, self.me.problem)

    def hosted(
        self, plan: AssignmentMap, document: MapDocument, counts: WorkerCounts
    ) -> Iterator[WantedCopy]:
        """What the map puts here for no robot is kept for as long as any of its robots is there."""
        plan, document = self.carried(plan, document)
        chosen = {x.algorithm: x.workers for x in counts.counts if x.host == self.me.name}
        for name, robots in served_here(plan, document, self.me).items():
            algorithm = self.me.problem.runnables[name]
            is_chosen = algorithm.workers == AUTO and not algorithm.holds_state
            workers = max(chosen.get(name, 1), 1) if is_chosen else algorithm.least_workers
            yield from self._copies(name, robots, workers, plan.routes)

    def kept_ready(self, briefing: Briefing) -> Iterator[WantedCopy]:
        for name, robots in kept_ready_here(briefing, self.me).items():
            yield from self._copies(name, robots, self.me.problem.runnables[name].least_workers, ())

    def _copies(
        self, name: str, robots: set[str], workers: int, everyone: Collection[str]
    ) -> Iterator[WantedCopy]:
        algorithm, version = self.me.problem.runnables[name], self.me.versions[name]
        own = robots.intersection(self.revision.robots or robots).difference(self.excepted)
        if algorithm.state == ROBOT_STATE:
            yield from (WantedCopy(jobs.copy_for(algorithm, x, version), workers, [x]) for x in own)
        elif own or not robots:
            yield WantedCopy(jobs.copy_for(algorithm, "", version), workers, own or everyone)
