"""How a map takes over: announce it, let its hosts load, switch, and resend to those behind."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from roboalloc_ros.fleet.allocation.maps.drafts import counts_of
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import wall_seconds
from roboalloc_ros.fleet.revisions.carried_map import carried_document, carried_map
from roboalloc_ros.fleet.wire.dealt_routes import dealt_hosts, placements, shares_of
from roboalloc_ros.fleet.wire.documents import MapDocument, RouteStep, sealed, variants_of
from roboalloc_ros.fleet.wire.messages import UNABLE, AssignmentMap, WorkerCounts
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.parts import REQUESTER, Shares
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import exceptions, machine_of

log = logging.getLogger(__name__)

Broadcast = Callable[[str, Any], None]
"""Publishes a record on one of the fleet's topics."""

_ADOPT_SECONDS = 2.0
_NEWCOMER_SECONDS = 10.0  # for a new process to discover all of the allocator's topics


class _Edition(NamedTuple):
    """A map, and what goes with it. `problem.staffing` has its numbers of workers."""

    map: AssignmentMap
    document: MapDocument
    problem: Problem | None

    @property
    def shares(self) -> Shares:
        return shares_of(self.document)

    @property
    def needs_document(self) -> bool:
        """Whether the map alone would be followed wrongly."""
        return bool(self.shares or variants_of(self.document))


class Rollout:
    """Brings a new map into force once its hosts have loaded, and sees that all machines get it."""

    def __init__(
        self,
        instance: str,
        loop: Loop,
        membership: Membership,
        state: SavedState,
        broadcast: Broadcast,
    ) -> None:
        self.switched = loop.now()
        self._instance = instance
        self._loop = loop
        self._membership = membership
        self._state = state
        self._broadcast = broadcast
        self._coming: _Edition | None = None
        self._published = False

    def is_overtaken(self) -> bool:
        """Whether some machine follows a map that this allocator's would not replace."""
        own = self._state.map
        members = filter(self._membership.is_related, self._membership.alive().values())
        return any(
            beat.epoch > own.epoch or (beat.epoch == own.epoch and beat.allocator != own.allocator)
            for beat in (member.heartbeat for member in members)
        )

    def switch_to(
        self, draft: AssignmentMap, document: MapDocument, problem: Problem, patience: float
    ) -> str:
        """Blocks until the fleet follows the map. Returns why it was given up, if it was."""
        epoch = self._state.take_epoch()
        plan = dataclasses.replace(
            draft, epoch=epoch, allocator=self._instance, digest=self._membership.digest
        )
        document = dataclasses.replace(document, digest=plan.digest)
        with self._loop.held():
            self._coming = new = _Edition(plan, document, problem)
            self._send("next_map", new)
        self._loop.wait_until(lambda: bool(self._mishap(new)) or self._is_loaded(new), patience)
        with self._loop.held():
            self._coming = None
            if mishap := self._mishap(new):
                return mishap
            routes = exceptions(plan.hosts, plan.routes) or None
            planned_for = dataclasses.replace(
                problem,
                plan=plan.hosts,
                routes=routes,
                shares=new.shares or None,
                variants=variants_of(document) or None,
            )
            self._state.record(plan, document, planned_for)
            self.switched, self._published = self._loop.now(), True
            self._broadcast("assignment_map", plan)
        self._state.save()
        self._loop.wait_until(lambda: not self._behind(plan), _ADOPT_SECONDS)
        return ""

    def carry_over(self, file: Problem, hosts: Iterable[RouteStep], reason: str) -> None:
        """Put this file in force, with the map as the machines have carried it over already."""
        state, epoch = self._state, self._state.take_epoch()
        with self._loop.held():
            self._membership.adopt(file)
            state.adopt(file)
            if not (state.map.epoch and state.planned_for):
                return
            plan = carried_map(state.map, file, hosts)
            plan = dataclasses.replace(
                plan,
                epoch=epoch,
                digest=self._membership.digest,
                allocator=self._instance,
                unix_seconds=wall_seconds(),
                reason=clip(reason),
            )
            document = carried_document(state.document, plan, file)
            document = dataclasses.replace(document, digest=plan.digest)
            staffing = {n: x for n, x in (state.staffing or {}).items() if n in file.runnables}
            state.record(
                plan,
                document,
                dataclasses.replace(state.planned_for, staffing=staffing or None, shares=None),
            )
            self.switched = self._loop.now()
            self._send("assignment_map", _Edition(plan, document, state.planned_for))
        state.save()
        self._loop.wait_until(lambda: not self._behind(plan), _ADOPT_SECONDS)

    def resend(self) -> None:
        """A late joiner can miss a latched sample. Its heartbeat tells of the map, and no more."""
        state = self._state
        if self._coming and not self._is_loaded(self._coming):
            self._send("next_map", self._coming)
        if not state.map.epoch or self.is_overtaken():
            return
        in_force = _Edition(state.map, state.document, state.planned_for)
        if self._behind(state.map) or not self._published:
            self._published = True
            self._send("assignment_map", in_force)
        elif (
            self._loop.now() - self._membership.changed < _NEWCOMER_SECONDS
            and in_force.needs_document
        ):
            self._send_annexes(in_force)

    def _send(self, topic: str, edition: _Edition) -> None:
        self._send_annexes(edition)
        self._broadcast(topic, edition.map)

    def _send_annexes(self, edition: _Edition) -> None:
        plan, document, problem = edition
        if problem and problem.staffing:
            counts = WorkerCounts(plan.epoch, plan.digest, counts_of(problem.staffing))
            self._broadcast("worker_counts", counts)
        if document.digest:
            self._broadcast("map_documents", sealed(document, plan.epoch))

    def _behind(self, plan: AssignmentMap) -> bool:
        members = self._membership.members
        return any(
            members[name].heartbeat.epoch < plan.epoch for name in self._membership.eligible()
        )

    def _is_loaded(self, edition: _Edition) -> bool:
        plan = edition.map
        hosts = {machine_of(host, robot) for robot, _, host in placements(plan, edition.shares)}
        members = [member for name, member in self._membership.alive().items() if name in hosts]
        return all(member.heartbeat.prepared_epoch >= plan.epoch for member in members)

    def _mishap(self, edition: _Edition) -> str:
        profiles = self._membership.joined()
        copies = [(entry.algorithm, entry.host) for entry in edition.map.assignments]
        copies += [(name, host) for _, name, host in dealt_hosts(edition.shares)]
        file, chosen = self._membership.problem, variants_of(edition.document)
        if chosen:
            copies = [
                (file.algorithms[name].runnable(chosen.get(robot, {}).get(name, "")).name, host)
                for robot, name, host in placements(edition.map, edition.shares)
                if name in file.needed_by(robot)
            ]
        for name, host in dict.fromkeys(copies):
            if host == REQUESTER:
                continue
            if host not in profiles:
                return f"{host} was lost before it took over"
            for each in profiles[host].algorithms:
                if each.algorithm == name and each.state == UNABLE:
                    return f"{host} could not load {name}: {each.why}"
        return ""
