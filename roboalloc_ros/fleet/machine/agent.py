"""A machine's agent: it says who the machine is, that it lives, and what it has measured."""

from __future__ import annotations

import math
from collections.abc import Callable

import psutil

from roboalloc_ros.fleet.base.memory import memory_of
from roboalloc_ros.fleet.link import emulation
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.machine.load_reporter import LoadReporter
from roboalloc_ros.fleet.profiling.link_prober import LinkProber, hubs_to_probe
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import Heartbeat, Profile, Roster
from roboalloc_ros.fleet.wire.status import Finding, MachineFindings
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.tier_slips import tier_warnings

HEARTBEAT_SECONDS = 0.5
_PROFILE_SECONDS = 2.0
_LOAD_SECONDS = 0.9


class Agent:
    """Sends this machine's heartbeats, profile and load, and chooses the links to probe.

    It shares the executor's workers and transport, so it measures what requests meet.
    """

    def __init__(
        self,
        executor: Executor,
        software: str,
        send_heartbeat: Callable[[Heartbeat], None],
        send_profile: Callable[[Profile], None],
        send_load: Callable[[MachineLoad], None],
        send_findings: Callable[[MachineFindings], None],
    ) -> None:
        self._executor = executor
        self._me = executor.me
        self._software = software
        self._send_heartbeat = send_heartbeat
        self._send_profile = send_profile
        self._send_load = send_load
        self._send_findings = send_findings
        self._findings: tuple[Finding, ...] = ()
        self._loads = LoadReporter(executor)
        self._prober = LinkProber(
            executor.loop, executor.messenger, executor.link.settings.probe_budget
        )
        self._hubs: tuple[str, ...] = ()
        self._memory = memory_of(self._me.machine)
        self._held = 0
        self._profile_sent = self._load_sent = -math.inf
        self._outline: object = None

    def start(self) -> None:
        for slip in tier_warnings({self._me.name: self._me.machine}):
            self._executor.notices.current("odd_tier", "", slip.cause)
        self._executor.changed = self._on_map
        self._executor.profile_keeper.restore()
        self._executor.follower.restore()
        self._executor.profiler.start()
        self._prober.start()
        self._executor.loop.every(HEARTBEAT_SECONDS, self._report)
        self._report()

    def hear(self, roster: Roster) -> None:
        if not roster.standby:
            self._hubs = roster.hubs
            self._executor.samples.learn_holders(roster)
            self._aim()

    def leave(self) -> None:
        self._send_heartbeat(self._heartbeat(leaving=True))

    def _on_map(self) -> None:
        self._aim()
        self._send_heartbeat(self._heartbeat())

    def _aim(self) -> None:
        """Probe the hubs ahead of this machine, and hosts beyond the hubs: each pair just once."""
        name, hubs = self._me.name, self._hubs
        hosts = {entry.host for entry in self._executor.follower.map.assignments} - {
            REQUESTER,
            *hubs,
        }
        if name in hubs:
            hosts = set()
        elif name in hosts:
            # Of two hosts, the one whose name sorts later probes the other.
            hosts = {host for host in hosts if host < name}
        self._prober.aim([*hubs_to_probe(name, hubs), *hosts])

    def _report(self) -> None:
        now, profile, load = self._executor.loop.now(), self._profile(), self._loads.load()
        outline = (
            [(each.state, each.why) for each in profile.algorithms],
            [(each.is_loaded, each.load_seconds) for each in load.algorithms],
            len(load.codings),
            [(link.peer, link.measured) for link in profile.links],
            profile.samples,
        )
        is_due = outline != self._outline or now - self._profile_sent >= _PROFILE_SECONDS
        is_busy = load.demand_rate > 0 or load.busy_cores > 0
        if is_due or (is_busy and now - self._load_sent >= _LOAD_SECONDS):
            self._load_sent = now
            self._send_load(load)
        if is_due:
            self._outline, self._profile_sent = outline, now
            self._held = self._executor.pool.held_bytes()
            self._send_profile(profile)
            self._executor.profile_keeper.tend()
        self._report_findings(is_due)
        self._send_heartbeat(self._heartbeat())

    def _report_findings(self, is_due: bool) -> None:
        findings = self._executor.notices.findings()
        if findings != self._findings or (findings and is_due):
            self._findings = findings
            self._send_findings(MachineFindings(self._me.name, self._me.instance, findings))

    def _heartbeat(self, leaving: bool = False) -> Heartbeat:
        me, follower, requests = self._me, self._executor.follower, self._executor.requests
        return Heartbeat(
            machine=me.name,
            instance=me.instance,
            digest=me.digest,
            leaving=leaving,
            epoch=follower.map.epoch,
            allocator=follower.map.allocator,
            prepared_epoch=follower.prepared_epoch,
            memory_bytes=self._memory.counted + self._held,
            avoided=tuple(requests.monitor.avoided),
            answered=requests.stats.answered,
            failed=requests.stats.failed,
            deadline_misses=requests.stats.deadline_misses,
            dropped_frames=requests.stats.dropped_frames,
            response_seconds=requests.stats.response_seconds(follower.map.epoch),
        )

    def _profile(self) -> Profile:
        return Profile(
            machine=self._me.name,
            instance=self._me.instance,
            tier=self._me.machine.tier,
            type=self._me.machine.type or "",
            cores=psutil.cpu_count() or 1,
            memory_bytes=self._memory.limit,
            reserved_bytes=self._memory.in_use,
            software=self._software,
            emulation=emulation.describe(self._executor.link.settings),
            algorithms=self._executor.measurements.profiles(),
            links=self._prober.profiles(),
            samples=self._executor.samples.held,
        )
