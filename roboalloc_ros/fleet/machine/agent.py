"""A machine's agent: it says who the machine is, that it lives, and what it has measured."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.reception import UNREACHABLE, Reception
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.machine.map_follower import MapFollower
from roboalloc_ros.fleet.machine.reporter import Reporter
from roboalloc_ros.fleet.profiling.link_prober import LinkProber, hubs_to_probe
from roboalloc_ros.fleet.profiling.samples import Samples
from roboalloc_ros.fleet.profiling.saved_profiles import ProfileKeeper
from roboalloc_ros.fleet.wire.documents import Compliance, MachineDocument, sealed
from roboalloc_ros.fleet.wire.messages import Roster
from roboalloc_ros.fleet.wire.status import WARNING, Finding, MachineFindings
from roboalloc_ros.model.rules.tier_slips import tier_warnings

HEARTBEAT_SECONDS = 0.5
_PROFILE_SECONDS = 2.0
_LOAD_SECONDS = 0.9  # every second heartbeat

Send = Callable[[str, Any], None]
"""Publishes a record on one of the fleet's topics."""


class Agent:
    """Decides when this machine's reports go to the allocator, and which links to probe."""

    def __init__(
        self,
        me: Identity,
        loop: Loop,
        send: Send,
        reporter: Reporter,
        follower: MapFollower,
        prober: LinkProber,
        samples: Samples,
        notices: Notices,
        keeper: ProfileKeeper,
        compliance: Callable[[], Compliance],
    ) -> None:
        self._me = me
        self._loop = loop
        self._send = send
        self._reporter = reporter
        self._follower = follower
        self._prober = prober
        self._samples = samples
        self._notices = notices
        self._keeper = keeper
        self._compliance = compliance
        self._document: MachineDocument | None = None
        self._reception = Reception(loop.now)
        self._findings: tuple[Finding, ...] = ()
        self._hubs: tuple[str, ...] = ()
        self._profile_sent = self._load_sent = -math.inf
        self._outline: object = None
        self._document_epoch = 0

    def start(self) -> None:
        for slip in tier_warnings({self._me.name: self._me.machine}):
            self._notices.current("odd_tier", "", slip.cause)
        self._prober.start()
        self._loop.every(HEARTBEAT_SECONDS, self.report)
        self.report()

    def hear(self, roster: Roster) -> None:
        self._reception.hear()
        if not roster.standby:
            self._hubs = roster.hubs
            self._samples.learn_holders(roster)
            self._aim()

    def follow(self, *_: object) -> None:
        """The allocator waits to hear that a map has been taken up."""
        self._aim()
        self._beat()

    def tell(self) -> None:
        """The allocator waits to hear how far this machine is. The figures are the last."""
        if self._document:
            excerpt = self._notices.journal.excerpt()
            content = dataclasses.replace(
                self._document, compliance=self._compliance(), journal=excerpt
            )
            self._send("machine_documents", sealed(content, self._document_epoch, self._me.name))

    def leave(self) -> None:
        self._beat(is_leaving=True)

    def _beat(self, is_leaving: bool = False) -> None:
        plan, prepared_epoch = self._follower.map, self._follower.prepared_epoch
        self._send("heartbeats", self._reporter.heartbeat(plan, prepared_epoch, is_leaving))

    def _aim(self) -> None:
        """Probe the hubs ahead of this machine, and hosts beyond the hubs: each pair just once."""
        name, hubs = self._me.name, self._hubs
        hosts = self._follower.hosts(self._follower.map).difference(hubs)
        if name in hubs:
            hosts = set()
        elif name in hosts:
            # Of two hosts, the one whose name sorts later probes the other.
            hosts = {host for host in hosts if host < name}
        self._prober.aim([*hubs_to_probe(name, hubs), *hosts])

    def report(self) -> None:
        now, epoch, profile = self._loop.now(), self._follower.map.epoch, self._reporter.profile()
        document = self._document = self._reporter.document(epoch)
        self._document_epoch = epoch
        load = self._reporter.load(document)
        outline = (
            [(each.state, each.why) for each in profile.algorithms],
            [(each.is_loaded, each.load_seconds, each.code_version) for each in load.algorithms],
            len(load.codings),
            [(link.peer, link.measured) for link in profile.links],
            profile.samples,
        )
        is_due = outline != self._outline or now - self._profile_sent >= _PROFILE_SECONDS
        is_busy = load.busy_cores > 0 or any(task.demand_rate for task in document.tasks)
        if is_due or (is_busy and now - self._load_sent >= _LOAD_SECONDS):
            self._load_sent = now
            self.tell()
            self._send("machine_loads", load)
        elif self._notices.journal.has_news:
            self.tell()
        if is_due:
            self._outline, self._profile_sent = outline, now
            self._reporter.weigh_workers()
            self._send("profiles", profile)
            self._keeper.tend()
        self._report_findings(is_due)
        self._beat()

    def _report_findings(self, is_due: bool) -> None:
        findings = self._notices.findings()
        if fault := self._reception.fault():
            findings = (Finding(WARNING, self._me.name, UNREACHABLE, fault), *findings)
        if findings != self._findings or (findings and is_due):
            self._findings = findings
            self._send(
                "machine_findings", MachineFindings(self._me.name, self._me.instance, findings)
            )
