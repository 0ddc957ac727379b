"""What is asked of a fleet, and how it copes. Fields are as in the files of msg/."""

from __future__ import annotations

from dataclasses import dataclass

from roboalloc_ros.fleet.wire.messages import Standby


@dataclass(frozen=True)
class AlgorithmLoad:
    """What one algorithm asks of one machine."""

    algorithm: str
    is_class: bool = False
    cpu_seconds: float = 0.0
    busy_workers: float = 0.0
    load_seconds: float = 0.0
    is_loaded: bool = False
    code_version: str = ""


@dataclass(frozen=True)
class CodingCost:
    """What coding makes of one value, and what that costs on one machine."""

    algorithm: str
    value: str
    runs: int
    raw_bytes: float
    coded_bytes: float
    encode_seconds: float
    decode_seconds: float


@dataclass(frozen=True)
class MachineLoad:
    """What was asked of a machine over the last few seconds, as its agent measured it."""

    machine: str
    instance: str
    cores: float = 0.0
    busy_cores: float = 0.0
    sent_bandwidth: float = 0.0
    received_bandwidth: float = 0.0
    algorithms: tuple[AlgorithmLoad, ...] = ()
    demand_rate: float = 0.0
    served_rate: float = 0.0
    in_flight: int = 1
    unpaced: bool = False
    overlaps: bool = False
    failover_seconds: float = 0.0
    codings: tuple[CodingCost, ...] = ()
    topic_space: str = ""
    read_topics: tuple[str, ...] = ()
    written_topics: tuple[str, ...] = ()


@dataclass(frozen=True)
class RobotLoad:
    """The requests a second that one robot asks for, should get, and gets."""

    robot: str
    demand_rate: float = 0.0
    predicted_rate: float = 0.0
    served_rate: float = 0.0
    in_flight: int = 1
    unpaced: bool = False
    weakest_host: str = ""
    has_fallback: bool = True
    unserved_seconds: float = 0.0


@dataclass(frozen=True)
class ResourceLoad:
    """A `Load` of the model, beside what is measured."""

    kind: str
    machine: str
    subject: str = ""
    capacity: float = 1.0
    robots: int = 0
    demand: float = 0.0
    predicted: float = 0.0
    measured: float = 0.0


@dataclass(frozen=True)
class FleetLoad:
    """How the fleet copes with its work. It goes with each FleetStatus."""

    epoch: int = 0
    robots: tuple[RobotLoad, ...] = ()
    resources: tuple[ResourceLoad, ...] = ()
    bottleneck: str = ""
    standbys: tuple[Standby, ...] = ()
