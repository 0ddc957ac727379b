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
from roboalloc_ros.fleet.allocation.leader_election import LeaderElection
from roboalloc_ros.fleet.allocation.maps.briefer import Briefer
from roboalloc_ros.fleet.allocation.maps.rollout import Rollout
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.absences import absences
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.planning.replanner import Replanner
from roboalloc_ros.fleet.allocation.status.overview import Overview
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import MachineDocument, StatusDocument, opening
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import (
    Heartbeat,
    Roster,
)
from roboalloc_ros.fleet.wire.status import Finding, FleetStatus
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.file import dumps
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import OBJECTIVES, check_name

log = logging.getLogger(__name__)

_ROSTER_SECONDS = 1.0
_FOLLOW_SECONDS = 3.0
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
        self, file: Problem, settings: AllocatorSettings, loop: Loop, outlet: Outlet, store: Store
    ) -> None:
        check_name(settings.objective or file.objective, OBJECTIVES, "objective")
        self._instance = new_instance()
        self._loop = loop
        self._outlet = outlet
        self.membership = Membership(file, loop.now, settings.lost_after)
        self.election = LeaderElection(self._instance, loop.now)
        self._state = SavedState(file, store)
        shared = (loop, self.membership, self._state)
        self._rollout = Rollout(self._instance, *shared, outlet.broadcast)
        self.replanner = Replanner(settings, *shared, self._rollout)
        self._briefer = Briefer(self.membership, functools.partial(outlet.broadcast, "briefing"))
        self._has_reported = False
        self._roster, self._roster_sent = Roster(""), -math.inf
        self._logged: set[tuple[str, str]] = set()
        self._acting = False
        self.handlers: dict[str, Callable[[Any], None]] = {
            "heartbeats": self._hear_heartbeat,
            "profiles": self.membership.hear_profile,
            "machine_documents": opening(MachineDocument, self.membership.hear_document),
            "machine_loads": self.membership.hear_load,
            "machine_findings": self.membership.hear_findings,
            "roster": self.election.hear,
        }

    def start(self) -> None:
        self._loop.every(0.25, self._tend)
        self._loop.every(1.0, self._while_acting(self._rollout.resend))
        self._loop.keep_doing(self._while_acting(self.replanner.step), 0.05)
        self._loop.keep_doing(self._while_acting(self._report), 1.0)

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
        shares = self._state.shares
        overview = Overview(self.membership, assembly, plan, self._state.staffing, shares)
        with self._loop.held():
            reports = self.membership.reports()
        # A map that has lost a host cannot be scored, and its standbys are at work.
        if assembly.problem and overview.memory:
            self._briefer.choose_standbys(reports, assembly.problem, plan, overview.memory, shares)
        self._has_reported = True
        with self._loop.held():
            machines = overview.machines()
            # Just after a switch, no machine counts as behind.
            settled = self._loop.now() - self._rollout.switched > _FOLLOW_SECONDS
            due_epoch = plan.epoch if settled else 0
            load = overview.load(reports, self._briefer.standbys)
            document = overview.document()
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
        current = {(f.machine, f.kind): f for f in found if f.kind in _LOGGED_KINDS}
        for key in current.keys() - self._logged:
            log.warning("%s: %s", current[key].machine or "allocator", current[key].message)
        self._logged = set(current)
