"""Machines, links and algorithms. All figures are seconds, bytes or bytes per second."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ROBOT = "robot"
FOG = "fog"
CLOUD = "cloud"
REQUESTER = "requester"
"""The host that means: each robot runs its own copy, for its own requests."""
AUTO = "auto"
"""In place of a number of workers, or of requests in flight: roboalloc chooses it."""
MOST_OVERLAP = 12
"""The most requests in flight that `auto` gives a robot."""
OVERLAP_MARGIN = 1.1
"""A further request in flight must serve this much more, unless it can only help."""
STATES = NO_STATE, ROBOT_STATE, FLEET_STATE = ("none", "robot", "fleet")


@dataclass(frozen=True)
class Machine:
    """A robot, or a server of any other tier."""

    name: str
    tier: str
    type: str | None = None
    memory: float = math.inf
    reserved: float = 0
    slots: int | None = None
    needs: tuple[str, ...] | None = None
    deadline: float | None = None
    rate: float | None = None
    in_flight: int | str | None = None
    cores: float | None = None
    bandwidth: float | None = None
    background: float = 0

    @property
    def is_robot(self) -> bool:
        return self.tier == ROBOT

    @property
    def labels(self) -> tuple[str, ...]:
        """The words by which `runtime` and `allowed` can mean this machine, most exact first."""
        return (self.name, self.type, self.tier) if self.type else (self.name, self.tier)


@dataclass(frozen=True)
class Link:
    """One direction of a connection. The file's `between` makes two."""

    source: str
    target: str
    latency: float = 0.0
    bandwidth: float = math.inf


@dataclass(frozen=True)
class Data:
    """Stored data that an algorithm fetches for each run. The file calls `source` `from`."""

    size: float
    source: str


@dataclass(frozen=True)
class Service:
    """An existing ROS 2 service that stands as an algorithm.

    `request` maps a field of the request (dots reach into it) to where its value comes from:
    `input` or an algorithm in `after`, with dots to reach into that. `result` picks one field of
    the response as the algorithm's result, in place of the whole response.
    """

    name: str
    type: str
    command: tuple[str, ...]
    request: Mapping[str, str] = field(default_factory=dict)
    result: str | None = None


@dataclass(frozen=True)
class Sample:
    """Input to profile with: from a function or from files. With neither, from live requests."""

    function: str | None = None
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Topic:
    """A robot's topic. `qos` is `sensor` or `reliable`; `trigger` matters to a subscription."""

    topic: str
    type: str
    qos: str = "reliable"
    trigger: bool = True


@dataclass(frozen=True)
class Algorithm:
    """A stage of the pipeline: what it costs, where it may run, and what a live fleet runs."""

    name: str
    after: tuple[str, ...] = ()
    runtime: Mapping[str, float] = field(default_factory=dict)
    input: float = 0
    output: float = 0
    memory: float = 0
    resident: float = 0
    data: Data | None = None
    allowed: tuple[str, ...] | None = None

    run: str | None = None
    service: Service | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    sample: Sample = Sample()
    subscribe: Topic | None = None
    publish: Topic | None = None
    profile: bool = True
    repeatable: bool = True
    timeout: float | None = None
    memory_limit: float | None = None
    workers: int | str = 1
    state: str | None = None
    cpu: Mapping[str, float] = field(default_factory=dict)

    @property
    def hears_robot(self) -> bool:
        """Whether it waits for a message from the requesting robot."""
        return self.input > 0 or not self.after

    def runtime_on(self, machine: Machine) -> float | None:
        """Seconds on `machine`, or None if it cannot run there."""
        return next((self.runtime[key] for key in machine.labels if key in self.runtime), None)

    def cpu_on(self, machine: Machine) -> float | None:
        """The processor time of a run on `machine`. If none is given, it is the runtime."""
        given = (self.cpu[key] for key in machine.labels if key in self.cpu)
        return next(given, self.runtime_on(machine))

    def allows(self, machine: Machine) -> bool:
        """Whether `machine` may host it for the whole fleet."""
        return self.allowed is None or any(label in self.allowed for label in machine.labels)

    @property
    def allows_requester(self) -> bool:
        return self.state != FLEET_STATE and (self.allowed is None or REQUESTER in self.allowed)

    @property
    def least_workers(self) -> int:
        """Its number of workers on a host, unless a plan gives it more."""
        return 1 if isinstance(self.workers, str) else self.workers

    @property
    def may_keep_state(self) -> bool:
        """Planning imports no code, so it knows a class by its capital letter."""
        code_name = (self.run or "").rpartition(":")[2].rpartition(".")[2].lstrip("_")
        return code_name[:1].isupper() or self.service is not None or not self.repeatable

    @property
    def has_one_host(self) -> bool:
        """Whether all robots must use the same machine for it."""
        if self.state is None:
            return self.may_keep_state and not self.allows_requester
        return self.state == FLEET_STATE
