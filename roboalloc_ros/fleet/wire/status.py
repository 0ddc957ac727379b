"""The fleet at a glance. Fields are as in msg/FleetStatus.msg and its parts."""

from __future__ import annotations

from dataclasses import dataclass

from roboalloc_ros.fleet.wire.messages import AssignmentMap, LinkProfile

READY, PROFILING, LOST, MISSING, EXCLUDED = "ready", "profiling", "lost", "missing", "excluded"
WARNING, ERROR = 1, 2


@dataclass(frozen=True)
class Finding:
    """Something that an operator should know. With no `machine`, it is about the allocator."""

    level: int
    machine: str
    kind: str
    message: str


@dataclass(frozen=True)
class MachineFindings:
    """What a machine has noticed of its own topics, nodes and state."""

    machine: str
    instance: str
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class MachineStatus:
    """One machine as the allocator sees it."""

    name: str
    tier: str
    type: str = ""
    state: str = MISSING
    emulation: str = ""
    epoch: int = 0
    silent_seconds: float = 0.0
    memory_limit_bytes: float = 0.0
    memory_predicted_bytes: float = 0.0
    memory_used_bytes: float = 0.0
    predicted_seconds: float = 0.0
    measured_seconds: float = 0.0
    answered: int = 0
    failed: int = 0
    deadline_misses: int = 0
    dropped_frames: int = 0


@dataclass(frozen=True)
class AlgorithmStatus:
    """One algorithm as the allocator sees it."""

    name: str
    after: tuple[str, ...] = ()
    host: str = ""
    pinned: bool = False
    hosts: tuple[str, ...] = ()
    predicted_seconds: float = 0.0
    measured_seconds: float = 0.0
    output_bytes: float = 0.0


@dataclass(frozen=True)
class MapChange:
    """One map of the past: why it was made, and what it moved."""

    epoch: int
    unix_seconds: float
    objective: str
    reason: str
    moves: tuple[str, ...] = ()


@dataclass(frozen=True)
class FleetStatus:
    """All that status, RViz and the panel show. The allocator sends it once a second."""

    allocator: str
    digest: str
    objective: str
    map: AssignmentMap
    machines: tuple[MachineStatus, ...] = ()
    algorithms: tuple[AlgorithmStatus, ...] = ()
    links: tuple[LinkProfile, ...] = ()
    critical_robot: str = ""
    critical_path: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    history: tuple[MapChange, ...] = ()
