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
    workers: int = 1

    @property
    def hears_robot(self) -> bool:
        """Whether it waits for a message from the requesting robot."""
        return self.input > 0 or not self.after

    def runtime_on(self, machine: Machine) -> float | None:
        """Seconds on `machine`, or None if it cannot run there."""
        return next((self.runtime[key] for key in machine.labels if key in self.runtime), None)

    def allows(self, machine: Machine) -> bool:
        """Whether `machine` may host it for the whole fleet."""
        return self.allowed is None or any(label in self.allowed for label in machine.labels)

    @property
    def allows_requester(self) -> bool:
        return self.allowed is None or REQUESTER in self.allowed
