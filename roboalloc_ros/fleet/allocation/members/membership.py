"""Who is in the fleet, by their heartbeats and profiles."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from roboalloc_ros.errors import PayloadError, ProblemError
from roboalloc_ros.fleet.allocation.members.link_loads import OwnTraffic
from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.members.trials import ResponseOf, Trials
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.reception import UNREACHABLE
from roboalloc_ros.fleet.profiling.link_prober import hubs_to_probe
from roboalloc_ros.fleet.wire import messages
from roboalloc_ros.fleet.wire.documents import Compliance, Document, MachineDocument
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import Heartbeat, LinkProfile, Profile
from roboalloc_ros.fleet.wire.protocol import protocol_of
from roboalloc_ros.fleet.wire.status import Finding, MachineFindings
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.parts import ROBOT, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.rules.radios import radio_of
from roboalloc_ros.model.validation import MAX_MACHINES, check_machine

log = logging.getLogger(__name__)

# Machines probe only hubs and hosts: all pairs would take work in the square of the fleet's size.
_MOST_HUBS, _LEAST_HUBS = 16, 2
_SETTLE_SECONDS = 20.0
_DECLARED_SERVER_SECONDS, _ANY_SERVER_SECONDS = 4.0, 2.0
_FORGET_SECONDS = 3600.0
_SAMPLE_SECONDS = 6.0  # for a robot to offer its input: its sensors' start, and a stream's stretch
_TWIN_SECONDS = 5.0
_LAPSE_SECONDS = 2.0  # four heartbeats; no shorter cut makes a link count as down
_RETURN_SECONDS = 4.0  # in which a machine that is back has probed its links, and reported them
_MAX_FIGURE = 1e6
_MOST_FINDINGS = 20
_STATES = (messages.PENDING, messages.MEASURED, messages.UNMEASURED, messages.UNABLE)


@dataclass
class Member:
    """One life of a machine's process."""

    heartbeat: Heartbeat
    arrived: float
    heard: float
    profile: Profile | None = None
    joined: bool = False  # it has measured enough to be planned with
    fault: str = ""  # of its latest profile, if that was refused
    former_instance: str = ""
    twin_heard: float = -math.inf
    returned: float = -math.inf  # after a lapse in its heartbeats
    missed_deadline: float = -math.inf
    findings: tuple[Finding, ...] = ()
    document: MachineDocument | None = None
    document_epoch: int = 0

    @property
    def compliance(self) -> Compliance:
        return (self.document and self.document.compliance) or Compliance()

    @property
    def protocol(self) -> int:
        return protocol_of(self.profile.software if self.profile else "")


class Membership:
    """Keeps each machine's latest heartbeat and profile, and says which machines a plan may use.

    A machine of another revision belongs to the fleet if that has the `origin` of this one.
    """

    def __init__(self, problem: Problem, now: Callable[[], float], lost_after: float) -> None:
        self.problem = problem
        self.digest = self.origin = digest(problem)
        self.drained: Collection[str] = ()
        self.members: dict[str, Member] = {}
        self.changed = now()  # when a machine last arrived or joined
        self.now = now
        self._lost_after = lost_after
        self._links: dict[frozenset[str], LinkProfile] = {}
        self._early_profiles: dict[str, Profile] = {}
        self._loads: dict[str, MachineLoad] = {}
        self._traffic = OwnTraffic()
        self.trials = Trials()

    def adopt(self, problem: Problem) -> None:
        self.problem, self.digest = problem, digest(problem)

    def is_related(self, member: Member) -> bool:
        compliance = member.compliance
        return member.heartbeat.digest == self.digest or compliance.origin == self.origin

    def hear_heartbeat(self, heartbeat: Heartbeat) -> None:
        now, member = self.now(), self.members.get(heartbeat.machine)
        if member is None or heartbeat.instance != member.heartbeat.instance:
            self._meet(heartbeat, member)
            return
        if heartbeat.deadline_misses > member.heartbeat.deadline_misses:
            member.missed_deadline = now
        if now - member.heard > _LAPSE_SECONDS:
            member.returned = now
        if not member.heartbeat.leaving:
            member.heartbeat, member.heard = heartbeat, now

    def hear_profile(self, profile: Profile) -> None:
        member = self.members.get(profile.machine)
        if member is None or member.heartbeat.instance != profile.instance:
            if len(self._early_profiles) >= MAX_MACHINES:
                self._early_profiles.clear()
            self._early_profiles[profile.machine] = profile
            return
        if self.is_related(member):
            try:
                self._check(profile, is_own_file=member.compliance.serial == 0)
            except PayloadError as error:
                member.fault = str(error)
                raise
            machine = Machine(profile.machine, profile.tier, profile.type or None)
            self._traffic.radios[machine.name] = radio_of(self.problem.radios, machine)
            self._note_links(member, profile)
        member.profile = profile

    def hear_load(self, load: MachineLoad) -> None:
        """Each agent sends its load again every few seconds, so one that comes early can go."""
        if max(load.demand_rate, *(each.cpu_seconds for each in load.algorithms), 0) > _MAX_FIGURE:
            raise PayloadError(f"{load.machine:.60} reports an absurd load")
        if load.machine in self.members:
            self._loads[load.machine] = load
            self._traffic.hear(load, self.now())

    def hear_document(self, envelope: Document, document: MachineDocument) -> None:
        """It comes as often as the load, from a robot or from a server that has had work."""
        figures = (document.overhead_seconds or 0.0, *(x.demand_rate for x in document.tasks))
        if max(figures) > _MAX_FIGURE:
            raise PayloadError(f"{envelope.sender:.60} reports an absurd load")
        member = self.members.get(envelope.sender)
        if member and member.heartbeat.instance == document.instance:
            member.document, member.document_epoch = document, envelope.epoch

    def hear_findings(self, report: MachineFindings) -> None:
        """These too are sent again, as long as there are any."""
        member = self.members.get(report.machine)
        if member and member.heartbeat.instance == report.instance:
            member.findings = report.findings[:_MOST_FINDINGS]

    def loads(self) -> dict[str, MachineLoad]:
        """Of the live machines, in this life of theirs."""
        alive = {name: member.heartbeat.instance for name, member in self.alive().items()}
        return {
            name: load for name, load in self._loads.items() if alive.get(name) == load.instance
        }

    def documents(self) -> dict[str, MachineDocument]:
        return {name: member.document for name, member in self.alive().items() if member.document}

    def states(self) -> StateReports:
        barred = self.barred()
        documents = {name: each for name, each in self.documents().items() if name not in barred}
        epochs = {name: self.members[name].document_epoch for name in documents}
        return StateReports(self.problem, documents, epochs)

    def is_alive(self, member: Member) -> bool:
        return not member.heartbeat.leaving and self.now() - member.heard < self._lost_after

    def alive(self) -> dict[str, Member]:
        return {name: member for name, member in self.members.items() if self.is_alive(member)}

    def barred(self) -> dict[str, tuple[str, str]]:
        """The live machines that no plan may use, each with the kind of fault and its remedy."""
        found: dict[str, tuple[str, str]] = {}
        owners: dict[str, str] = {}
        for name, member in self.alive().items():
            owner = owners.setdefault(names.token(name), name)
            if not self.is_related(member):
                why = "its problem file differs from the allocator's; copy that one, and restart it"
                found[name] = ("different_file", why)
            elif self.now() - member.twin_heard < _TWIN_SECONDS:
                found[name] = ("same_name", "two machines have this name; rename one")
            elif owner != name:
                why = f"it and {owner} have the same ROS name, {names.token(name)}; rename one"
                found[name] = ("same_name", why)
            elif member.fault and not member.profile:
                found[name] = ("left_out", f"its profile cannot be used: {member.fault}")
            elif self._is_unreachable(name, member):
                why = "its messages arrive, but none reach it; check its addresses and its firewall"
                found[name] = (UNREACHABLE, why)
        return found

    def eligible(self) -> dict[str, Profile]:
        """The profiles of live machines that are not barred, in order of arrival."""
        barred = self.barred()
        members = (each for each in self.alive().items() if each[0] not in barred)
        return {n: self._fitted(m.profile, m.compliance.lacking) for n, m in members if m.profile}

    def joined(self) -> dict[str, Profile]:
        profiles = self.eligible().items()
        return {n: self.trials.completed(each) for n, each in profiles if self.members[n].joined}

    def reports(self) -> FleetReports:
        now = self.now()
        newcomers = {n for n, each in self.members.items() if now - each.arrived < _SAMPLE_SECONDS}
        return FleetReports(
            self.problem, self.eligible(), self.loads(), self.documents(), newcomers
        )

    def links(self) -> list[LinkProfile]:
        return list(self._links.values())

    def hubs(self) -> tuple[str, ...]:
        """A few machines that all others probe, so that probing grows with the fleet alone."""
        profiles = self.eligible()
        ranked = sorted(profiles, key=lambda name: profiles[name].tier == ROBOT)
        servers = sum(profile.tier != ROBOT for profile in profiles.values())
        return tuple(ranked[: min(max(servers, _LEAST_HUBS), _MOST_HUBS)])

    def sample_holders(self) -> dict[str, str]:
        """A server where one holds the sample, to spare the robots' Wi-Fi."""
        profiles = sorted(self.eligible().values(), key=lambda profile: profile.tier != ROBOT)
        return {key: profile.machine for profile in profiles for key in profile.samples}

    def review(self, reports: FleetReports, response_of: ResponseOf) -> None:
        self.trials.review(reports, self._awaits_servers(reports.profiles), response_of)
        hubs = self.hubs()
        for name, profile in reports.profiles.items():
            member = self.members[name]
            if not member.joined and self._has_settled(member, reports, hubs):
                member.joined, self.changed = True, self.now()
                log.info("%s (%s) has joined", name, profile.tier)
        for name in [n for n, m in self.members.items() if self.now() - m.heard > _FORGET_SECONDS]:
            del self.members[name]
            self._loads.pop(name, None)
            self._traffic.forget(name)
            self._links = {pair: link for pair, link in self._links.items() if name not in pair}

    def _fitted(self, profile: Profile, lacking: Collection[str]) -> Profile:
        """Without what it has only in another version, or what only its revision has."""
        known = self.problem.runnables
        kept = tuple(
            x
            for x in profile.algorithms
            if x.algorithm in known and known[x.algorithm].family not in lacking
        )
        is_whole = len(kept) == len(profile.algorithms)
        return profile if is_whole else dataclasses.replace(profile, algorithms=kept)

    def _is_unreachable(self, name: str, member: Member) -> bool:
        """Of a link that is down, the end at fault is the one that misses the allocator too."""
        if not any(each.kind == UNREACHABLE for each in member.findings):
            return False
        return any(name in pair and not link.up for pair, link in self._links.items())

    def _awaits_servers(self, profiles: Mapping[str, Profile]) -> bool:
        """Machines are often switched on together, and a robot can be the first to be heard."""
        declared = {name for name, machine in self.problem.machines.items() if not machine.is_robot}
        seconds = self.now() - min((m.arrived for m in self.members.values()), default=math.inf)
        if declared:
            return not declared <= profiles.keys() and seconds < _DECLARED_SERVER_SECONDS
        has_server = any(profile.tier != ROBOT for profile in profiles.values())
        return not has_server and seconds < _ANY_SERVER_SECONDS

    def _has_settled(self, member: Member, reports: FleetReports, hubs: tuple[str, ...]) -> bool:
        name = member.heartbeat.machine
        profile = reports.profiles[name]
        pending = (x.algorithm for x in profile.algorithms if x.state == messages.PENDING)
        if any(reports.may_profile(algorithm, name) for algorithm in pending):
            return False
        probed = {link.peer for link in profile.links if link.measured or not link.up}
        if probed.issuperset(hubs_to_probe(name, hubs)) and name not in self.trials.unfinished:
            return True
        return self.now() - member.arrived > _SETTLE_SECONDS

    def _meet(self, heartbeat: Heartbeat, member: Member | None) -> None:
        name, now = heartbeat.machine, self.now()
        if member and heartbeat.instance == member.former_instance and self.is_alive(member):
            # A process that was replaced does not come back: there are two of them.
            if not heartbeat.leaving:
                member.twin_heard = now
            return
        _check_machine(Machine(name, ROBOT))
        if member is None and len(self.members) >= MAX_MACHINES:
            raise PayloadError(f"{name} is over the limit of {MAX_MACHINES} machines")
        former = member.heartbeat.instance if member else ""
        self.members.pop(name, None)
        self.members[name] = Member(heartbeat, now, now, former_instance=former)
        self.changed = now
        if profile := self._early_profiles.pop(name, None):
            self.hear_profile(profile)

    def _check(self, profile: Profile, is_own_file: bool) -> None:
        """One that follows directives may be a revision ahead of its heartbeats, or behind."""
        _check_machine(Machine(profile.machine, profile.tier, profile.type or None))
        for each in profile.algorithms:
            is_known = each.algorithm in self.problem.runnables or not is_own_file
            if (
                not (is_known and each.state in _STATES)
                or max(each.runtime_seconds, each.spread_seconds) > _MAX_FIGURE
            ):
                raise PayloadError(
                    f"{profile.machine} profiles an unknown or absurd '{each.algorithm:.60}'"
                )
        for link in profile.links:
            slow = any(0 < each < 1 for each in (link.bandwidth_in, link.bandwidth_out))
            if link.machine != profile.machine or link.peer == link.machine or slow:
                raise PayloadError(f"{profile.machine} reports an impossible link")

    def _note_links(self, member: Member, profile: Profile) -> None:
        """A link that is no longer probed keeps its last figures, unless those said it was down."""
        reported_before = member.profile.links if member.profile else ()
        for link in reported_before:
            pair = frozenset((link.machine, link.peer))
            if self._links.get(pair) is link and not link.up:
                del self._links[pair]
        earlier = {link.peer: link for link in reported_before}
        for link in profile.links:
            if link.peer in self.members and (link.measured or self._is_down(link)):
                pair, before = frozenset((link.machine, link.peer)), earlier.get(link.peer)
                self._links[pair] = self._traffic.corrected(link, before, self._links.get(pair))

    def _is_down(self, link: LinkProfile) -> bool:
        """A machine that was cut off comes back with word that all its links are down.

        That is old news, and a plan made from it would take its state from its hosts.
        """
        now, ends = self.now(), (self.members[link.machine], self.members[link.peer])
        was_away = any(
            now - each.heard > _LAPSE_SECONDS or now - each.returned < _RETURN_SECONDS
            for each in ends
        )
        is_known = frozenset((link.machine, link.peer)) in self._links
        return not link.up and not (was_away and is_known)


def _check_machine(machine: Machine) -> None:
    try:
        check_machine(machine)
    except ProblemError as error:
        raise PayloadError(str(error)) from None
