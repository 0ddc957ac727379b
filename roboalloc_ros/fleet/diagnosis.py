"""Why a fleet is not forming, from what can be heard of it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import psutil

from roboalloc_ros.fleet.base.reception import UNREACHABLE
from roboalloc_ros.fleet.wire.messages import UNABLE, Heartbeat, Profile
from roboalloc_ros.fleet.wire.protocol import (
    FIRST_COMPATIBLE,
    PROTOCOL,
    about_release,
    protocol_of,
    without_release,
)
from roboalloc_ros.fleet.wire.status import (
    ERROR,
    PROFILING,
    READY,
    WARNING,
    Finding,
    FleetStatus,
    MachineFindings,
)
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.model.problem import Problem

DISCOVERY = {
    "ROS_DOMAIN_ID": "0",
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
}
"""The variables that decide who finds whom, each with the value that its absence means."""

_MUST_AGREE = ("ROS_DOMAIN_ID", "RMW_IMPLEMENTATION", "ROS_DISCOVERY_SERVER")


@dataclass(frozen=True)
class Hearing:
    """What was heard in one namespace, and of fleets elsewhere."""

    namespace: str
    environment: Mapping[str, str]
    status: FleetStatus | None = None
    heartbeats: Mapping[str, Heartbeat] = field(default_factory=dict)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    other_namespaces: Sequence[str] = ()
    other_domains: Mapping[int, Sequence[str]] = field(default_factory=dict)
    local_processes: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    findings: Mapping[str, MachineFindings] = field(default_factory=dict)
    middleware_fault: str = ""
    allocator_protocol: int = PROTOCOL


def discovery_settings(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: environment.get(name) or default for name, default in DISCOVERY.items()}


def local_processes() -> dict[int, dict[str, str]]:
    """The discovery settings of roboalloc's nodes on this computer, by process id."""
    found = {}
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            words = process.cmdline()[:3]
            ends = ("roboalloc_ros.nodes", "lib/roboalloc/machine", "lib/roboalloc/allocator")
            if any(word.endswith(ends) for word in words):
                found[process.pid] = discovery_settings(process.environ())
    return found


def diagnose(heard: Hearing, problem: Problem | None) -> list[Finding]:
    absent = list(_absent(heard, problem))
    found = [*absent, *_files(heard, problem), *_machines(heard)]
    if heard.middleware_fault:
        found.append(Finding(ERROR, "this computer", "middleware", heard.middleware_fault))
    if absent:
        found += _reasons_for_absence(heard)
    told = {(each.machine, each.kind) for each in found}
    return found + [each for each in _reported(heard) if (each.machine, each.kind) not in told]


def why_not_ready(fleet: FleetStatus) -> str:
    found = (*fleet.findings, *_unready(fleet))
    told = "; ".join(f"{each.machine or 'allocator'}: {each.message}" for each in found)
    maps = ", ".join(f"{row.name} follows map {row.epoch}" for row in fleet.machines)
    return told or f"map {fleet.map.epoch} is in force, and no fault is known; {maps}"


def _reported(heard: Hearing) -> Iterator[Finding]:
    """With no allocator to pass them on, the machines' own. That they miss it is no news."""
    if heard.status:
        yield from (*heard.status.findings, *_unready(heard.status))
        return
    for name, report in heard.findings.items():
        if name in heard.heartbeats and heard.heartbeats[name].instance == report.instance:
            yield from (each for each in report.findings if each.kind != UNREACHABLE)


def _unready(fleet: FleetStatus) -> Iterator[Finding]:
    """What passes by itself, and so is no finding of the allocator's."""
    planned = {each.robot for each in fleet.map.predictions}
    for row in fleet.machines if fleet.map.epoch else ():
        if row.state == PROFILING:
            why = "it is still loading and measuring, and joins the plan after that"
        elif row.state == READY and row.tier == ROBOT and row.name not in planned:
            why = "it came after the map in force was made; if no new one comes, reallocate"
        else:
            continue
        yield Finding(WARNING, row.name, "not_ready", why)


def _absent(heard: Hearing, problem: Problem | None) -> Iterator[Finding]:
    if heard.status is None:
        yield Finding(ERROR, "", "missing", f"none is heard in {heard.namespace}; start one")
    known = [row.name for row in heard.status.machines] if heard.status else []
    for name in dict.fromkeys([*(problem.machines if problem else ()), *known]):
        if name not in heard.heartbeats:
            why = "it is not heard from here; see that it runs, and run roboalloc doctor on it"
            yield Finding(ERROR, name, "missing", why)
    if not any(profile.tier == ROBOT for profile in heard.profiles.values()):
        yield Finding(ERROR, "fleet", "no_robot", "no robot is heard; a plan needs at least one")


def _files(heard: Hearing, problem: Problem | None) -> Iterator[Finding]:
    digests = {name: beat.digest for name, beat in heard.heartbeats.items()}
    if heard.status:
        digests = {"": heard.status.digest, **digests}
    first = next(iter(digests), "")
    wanted = digest(problem) if problem else digests.get(first)
    whose = "the one given" if problem else f"{first or 'the allocator'}'s"
    # The allocator knows which machines are only a revision ahead or behind.
    is_judged = (
        heard.status
        and wanted == heard.status.digest
        and heard.allocator_protocol >= FIRST_COMPATIBLE
    )
    for name in () if is_judged else digests:
        if digests[name] != wanted:
            why = f"its problem file differs from {whose}; copy one file to all, and restart"
            yield Finding(ERROR, name, "different_file", why)


def _machines(heard: Hearing) -> Iterator[Finding]:
    protocols = {name: protocol_of(each.software) for name, each in heard.profiles.items()}
    protocols |= {"": heard.allocator_protocol} if heard.status else {}
    newest = max([PROTOCOL, *protocols.values()])
    older = {name: words for name, x in protocols.items() if (words := about_release(x, newest))}
    yield from (Finding(WARNING, name, *words) for name, words in older.items())
    kinds = {without_release(profile.software): name for name, profile in heard.profiles.items()}
    if len(kinds) > 1:
        mix = "; ".join(f"{name} has {software}" for software, name in kinds.items())
        why = f"{mix}. Use one ROS distribution and one middleware"
        yield Finding(WARNING, "fleet", "different_software", why)
    found = heard.status.findings if heard.status else ()
    # An older release may not understand a probe, which is no fault of the network.
    deaf = {each.machine for each in found if each.kind == UNREACHABLE}
    deaf |= {name for name, protocol in protocols.items() if protocol < FIRST_COMPATIBLE}
    for name, profile in heard.profiles.items():
        for each in profile.algorithms:
            if each.state == UNABLE:
                why = f"{each.algorithm} cannot run there: {each.why}"
                yield Finding(ERROR, name, "unable", why)
        down = [link.peer for link in profile.links if not link.up and link.peer not in deaf]
        if down and name not in deaf:
            why = f"it cannot reach {', '.join(down)}; all machines must find each other"
            yield Finding(WARNING, name, "link_down", why)


def _reasons_for_absence(heard: Hearing) -> Iterator[Finding]:
    here = heard.environment
    hints = {
        f"a fleet runs in {other}; pass --namespace {other}" for other in heard.other_namespaces
    }
    for domain, machines in heard.other_domains.items():
        if machines:
            hints.add(f"{', '.join(machines)} run with ROS_DOMAIN_ID={domain}; all need the same")
    for theirs in heard.local_processes.values():
        hints.update(
            f"a node on this computer has {name}={theirs[name]}; this shell has '{here[name]}'"
            for name in _MUST_AGREE
            if theirs[name] != here[name]
        )
    local = here["ROS_AUTOMATIC_DISCOVERY_RANGE"] != "SUBNET" or here["ROS_LOCALHOST_ONLY"] == "1"
    names_peers = here["ROS_STATIC_PEERS"] or here["ROS_DISCOVERY_SERVER"]
    if local and not names_peers:
        hints.add("discovery is kept to this computer; to find others, set ROS_STATIC_PEERS")
    elif not names_peers:
        hints.add(
            "discovery relies on multicast, which VPNs and many access points drop; "
            "set ROS_STATIC_PEERS, or use a discovery server"
        )
    for hint in sorted(hints):
        yield Finding(WARNING, "discovery", "discovery", hint)
