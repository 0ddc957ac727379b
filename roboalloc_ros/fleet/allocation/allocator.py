"""The allocator as its node sees it: messages in, messages out."""

from __future__ import annotations

import dataclasses
import functools
import logging
import math
import socket
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.changes.drains import Drains
from roboalloc_ros.fleet.allocation.changes.file_keeper import FileKeeper
from roboalloc_ros.fleet.allocation.changes.rolling_update import RollingUpdate
from roboalloc_ros.fleet.allocation.changes.tuning import Tuner
from roboalloc_ros.fleet.allocation.leader_election import LeaderElection
from roboalloc_ros.fleet.allocation.maps.briefer import Briefer
from roboalloc_ros.fleet.allocation.maps.rollout import Rollout
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.absences import absences
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.operations import Operations
from roboalloc_ros.fleet.allocation.planning.replanner import Replanner
from roboalloc_ros.fleet.allocation.records.history import HistoryFile
from roboalloc_ros.fleet.allocation.records.journals import JournalReader
from roboalloc_ros.fleet.allocation.records.watches import Watches
from roboalloc_ros.fleet.allocation.status.overview import Overview
from roboalloc_ros.fleet.allocation.status.revision_overview import revision_findings, with_revision
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.base.store import Store, wall_seconds
from roboalloc_ros.fleet.revisions.archive import Archive
from roboalloc_ros.fleet.wire import journal, status
from roboalloc_ros.fleet.wire.directives import Directive
from roboalloc_ros.fleet.wire.documents import Document, MachineDocument, StatusDocument, opening
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import (
    Heartbeat,
    Roster,
)
from roboalloc_ros.fleet.wire.operations import Reload
from roboalloc_ros.fleet.wire.protocol import NEWER_RELEASE, OLDER_RELEASE
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus, MapChange
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.file import dumps
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import OBJECTIVES, check_name

log = logging.getLogger(__name__)

_ROSTER_SECONDS = 1.0
_FOLLOW_SECONDS = 3.0
_FLUSH_SECONDS = 10.0  # spares an SD card; the machines send again what a crash loses
_DISK_SECONDS = 2.0
_LOGGED_KINDS = (
    "different_file",
    "same_name",
    "left_out",
    "task_left_out",
    "silent",
    "overloaded",
    "one_host",
    "shared_state",
    "shared_topic",
    "different_code",
    OLDER_RELEASE,
    NEWER_RELEASE,
)


class Outlet(Protocol):
    """Where the allocator's messages go. The allocator's ROS node is one."""

    def broadcast(self, topic: str, record: Any) -> None:
        """On one of the topics that the machines take."""

    def send_status(
        self, fleet: FleetStatus, load: FleetLoad, document: StatusDocument
    ) -> None: ...

    def set_acting(self, acting: bool) -> None:
        """Only the acting allocator may offer the services."""


class Allocator:
    """Puts the allocator's parts together, and runs their regular duties while it is the leader.

    `handlers` has what takes the records of each of the fleet's topics.
    """

    def __init__(
        self,
        file: Problem,
        settings: AllocatorSettings,
        loop: Loop,
        outlet: Outlet,
        store: Store,
        archive: Archive | None = None,
        wall: Callable[[], float] = wall_seconds,
    ) -> None:
        check_name(settings.objective or file.objective, OBJECTIVES, "objective")
        self._instance = new_instance()
        self._loop = loop
        self._outlet = outlet
        self.membership = Membership(file, loop.now, settings.lost_after)
        self.election = LeaderElection(self._instance, loop.now)
        archive = archive or Archive("", Store(store.path.with_name("revisions.json")))
        self._state = SavedState(
            file,
            store,
            [each.digest for each in archive.directive.earlier][-1:]
            if archive.directive.in_force.is_tried
            else (),
        )
        shared = (loop, self.membership, self._state)
        self._rollout = Rollout(self._instance, *shared, outlet.broadcast)
        self.replanner = Replanner(settings, *shared, self._rollout)
        self._briefer = Briefer(self.membership, functools.partial(outlet.broadcast, "briefing"))
        self.director = director = Director(
            archive, self.membership, functools.partial(outlet.broadcast, "directives")
        )
        self._history = history = HistoryFile(
            store.path.with_name("history.sqlite"), settings.history_megabytes, wall
        )
        self._state.on_change = self._note_map
        self._watches = Watches(director, self.membership, loop)
        self._journals = JournalReader(history, self._watches.hear, loop.now, wall)
        known, patience = (director, self.membership), settings.prepare_timeout
        self.operations = Operations(
            self.membership,
            loop,
            history,
            RollingUpdate(*known, self._state, self._rollout, self.replanner, loop, patience),
            Tuner(*known, loop),
            Drains(*known, self._state, self.replanner, loop, patience),
            self._watches,
        )
        reload = functools.partial(self.operations.ask, Reload(), lambda result: None)
        self._files = FileKeeper(*known, self._state, loop, reload)
        self._has_reported = False
        self._roster, self._roster_sent = Roster(""), -math.inf
        self._logged: set[tuple[str, str]] = set()
        self._acting = False
        self.handlers: dict[str, Callable[[Any], None]] = {
            "heartbeats": self._hear_heartbeat,
            "profiles": self.membership.hear_profile,
            "machine_documents": opening(MachineDocument, self._hear_document),
            "directives": opening(Directive, self._overhear),
            "machine_loads": self.membership.hear_load,
            "machine_findings": self.membership.hear_findings,
            "roster": self.election.hear,
        }

    def start(self) -> None:
        self._loop.every(0.25, self._tend)
        self._loop.every(1.0, self._while_acting(self._resend))
        self._loop.keep_doing(self._while_acting(self._step), 0.05)
        self._loop.keep_doing(self._history.flush, _FLUSH_SECONDS)
        self._loop.keep_doing(self._files.watch, _DISK_SECONDS)
        self._loop.keep_doing(self._while_acting(self._report), 1.0)

    def close(self) -> None:
        """After the loop is closed."""
        self._history.close()
        self.director.archive.close()

    def snapshot(self, latest: bool) -> str:
        """The latest figures, with the plan in force.

        While the fleet poses no problem, those of the map stand in, unless `latest` forbids it.
        """
        replanner, assembly = self.replanner, self.replanner.assemble()
        if assembly.problem:
            return dumps(replanner.posed(assembly.problem, replanner.objective, self._state.pins))
        if latest or self._state.planned_for is None:
            raise FleetError(assembly.obstacle)
        return dumps(self._state.planned_for)

    def _hear_heartbeat(self, heartbeat: Heartbeat) -> None:
        self.membership.hear_heartbeat(heartbeat)
        self._state.epoch = max(self._state.epoch, heartbeat.epoch, heartbeat.prepared_epoch)

    def _hear_document(self, envelope: Document, document: MachineDocument) -> None:
        self.membership.hear_document(envelope, document)
        if envelope.sender in self.membership.members:
            self._journals.hear(envelope.sender, document)

    def _overhear(self, envelope: Document, directive: Directive) -> None:
        if not self._acting:
            self.director.overhear(directive)

    def _step(self) -> None:
        self.operations.step()
        self.replanner.step()

    def _resend(self) -> None:
        self._rollout.resend()
        self._watches.end_lapsed()
        if (gaps := self._journals.take_gaps()) or self.director.directive.gaps:
            self.director.update(gaps=gaps)
        self.director.resend()

    def _while_acting(self, duty: Callable[[], None]) -> Callable[[], None]:
        def do_if_acting() -> None:
            if self._acting:
                duty()

        return do_if_acting

    def _tend(self) -> None:
        reports, plan = self.membership.reports(), self._state.map
        self.membership.review(reports, self._state.responses())
        fleet_is_new = bool(self.membership.members) and not self._state.epoch
        if self._acting != self.election.may_act(fleet_is_new):
            self._acting = not self._acting
            self._outlet.set_acting(self._acting)
            if self._acting:
                self._files.decide()
        # Where there is a map, machines keep the standbys that they have until new ones are chosen.
        if (fleet_is_new and not self.election.standby) or (self._acting and self._has_reported):
            self._briefer.brief(reports, has_map=bool(plan.epoch))
        self._send_roster()

    def _send_roster(self) -> None:
        holders = self.membership.sample_holders()
        roster = Roster(
            self._instance,
            socket.gethostname(),
            standby=self.election.standby,
            hubs=self.membership.hubs(),
            samples=tuple(holders),
            sample_holders=tuple(holders.values()),
        )
        if roster != self._roster or self._loop.now() - self._roster_sent >= _ROSTER_SECONDS:
            self._roster, self._roster_sent = roster, self._loop.now()
            self._outlet.broadcast(
                "roster", dataclasses.replace(roster, uptime_seconds=self.election.uptime)
            )

    def _report(self) -> None:
        plan, assembly = self._state.map, self.replanner.assemble()
        chosen = self._state.shares, self._state.variants
        overview = Overview(self.membership, assembly, plan, self._state.staffing, *chosen)
        with self._loop.held():
            reports = self.membership.reports()
        # A map that has lost a host cannot be scored, and its standbys are at work.
        if assembly.problem and overview.memory:
            self._briefer.choose_standbys(reports, assembly.problem, plan, overview.memory, *chosen)
        self._has_reported = True
        with self._loop.held():
            machines = overview.machines()
            # Just after a switch, no machine counts as behind.
            settled = self._loop.now() - self._rollout.switched > _FOLLOW_SECONDS
            due_epoch = plan.epoch if settled else 0
            load = overview.load(reports, self._briefer.standbys)
            document = with_revision(
                overview.document(), self.director.directive, self.membership.problem
            )
            found = (*self._own_findings(), *overview.findings(machines, document, due_epoch))
            fleet = FleetStatus(
                self._instance,
                self.membership.digest,
                self.replanner.objective,
                overview.map(),
                machines,
                overview.algorithms(),
                overview.links(),
                overview.critical_robot,
                overview.critical_path,
                found,
                tuple(self._state.history),
            )
        self._log_new(found)
        self._outlet.send_status(fleet, load, document)

    def _own_findings(self) -> Iterator[Finding]:
        for rival in self.election.rivals():
            why = f"a second allocator ({rival.allocator}) stands by on {rival.hostname}"
            yield Finding(status.WARNING, "", "second_allocator", why)
        yield from revision_findings(self.director, self.membership)
        if self._history.fault:
            yield Finding(status.WARNING, "", "no_history", clip(self._history.fault))
        if self.replanner.obstacle:
            yield Finding(status.ERROR, "", "no_plan", clip(self.replanner.obstacle))
        elif not self._state.map.epoch:
            absent = absences(self.membership, {})
            cause = "its hosts are loading" if self.membership.members else "no machine is heard"
            why = f"there is no map yet ({absent or cause})"
            yield Finding(status.WARNING, "", "waiting", clip(why))
        if waived := self.replanner.waived:
            why = f"the map is the quickest that was found, since {waived}"
            yield Finding(status.ERROR, "", "limits_broken", clip(why))
        for note in self.replanner.notes:
            yield Finding(status.WARNING, "", "one_host", clip(note))

    def _log_new(self, found: tuple[Finding, ...]) -> None:
        """What a machine has found comes by its journal, with the time at which it did."""
        theirs = {
            (n, x.kind) for n, each in list(self.membership.members.items()) for x in each.findings
        }
        current = {(f.machine, f.kind): f for f in found if (f.machine, f.kind) not in theirs}
        for each in (current[key] for key in current.keys() - self._logged):
            level = journal.ERROR if each.level == status.ERROR else journal.WARN
            self._history.note(each.kind, each.message, level, each.machine)
            if each.kind in _LOGGED_KINDS:
                log.warning("%s: %s", each.machine or "allocator", each.message)
        self._logged = set(current)

    def _note_map(self, change: MapChange) -> None:
        words = (
            f"map {change.epoch} ({change.reason}): {'; '.join(change.moves) or 'nothing moves'}"
        )
        log.info("%s", words)
        self._history.note("map", words)
