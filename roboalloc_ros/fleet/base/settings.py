"""What can be set on a machine and on the allocator.

Each field becomes a node parameter, a launch argument and a flag of `roboalloc up`.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base import names

FLEETS_DOMAIN = -1
_LAST_DOMAIN = 232
_LAST_PORT = 65535


def _setting(default: Any, description: str, least: float = 0, changeable: bool = False) -> Any:
    metadata = {"description": description, "least": least, "changeable": changeable}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    """The settings that machines and the allocator both have. Values are checked as it is made."""

    problem: str = _setting("", "Path of the problem file. Every machine needs the same one.")
    state_dir: str = _setting(
        "", "Folder for the saved map, profiles and state folders. Empty: $ROS_HOME/roboalloc."
    )

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = convert(field, getattr(self, field.name))
            object.__setattr__(self, field.name, value)


@dataclass(frozen=True)
class MachineSettings(Settings):
    """The settings of a machine's agent and executor."""

    machine: str = _setting("", "This machine's name. Empty: its hostname.")
    tier: str = _setting("", "robot, fog, cloud or another. Empty: as in the file, else robot.")
    type: str = _setting("", "A word for this kind of machine. Empty: as in the file.")
    request_timeout: float = _setting(30.0, "Seconds for a request that names none.", 0.001)
    failover_after: float = _setting(
        0.7, "Seconds of a host's silence, past a round trip, before its work moves.", 0.1
    )
    max_requests: int = _setting(16, "Requests of one task at once; more are answered busy.", 1)
    max_queue: int = _setting(
        32, "Runs that may wait for one algorithm; more are busy, but for each robot's first.", 1
    )
    frames_in_flight: int = _setting(
        0, "Requests that a task's topics may have under way. 0: paced, for fresh results."
    )
    probe_budget: float = _setting(50e3, "Bytes per second, on average, to probe links again.")
    profile_period: float = _setting(
        600.0, "Seconds until an algorithm that did not run here may be profiled again. 0: never."
    )
    emulate_slowdown: float = _setting(1.0, "Emulation: stretch each run by this factor.", 1)
    emulate_latency: float = _setting(
        0.0, "Emulation: seconds added to each packet, in and out.", changeable=True
    )
    emulate_bandwidth: float = _setting(
        0.0, "Emulation: bytes per second, in and out. 0: no limit.", changeable=True
    )
    robot_domain: int = _setting(
        FLEETS_DOMAIN, "The ROS domain of this robot's own nodes. -1: the fleet's.", FLEETS_DOMAIN
    )
    robot_namespace: str = _setting(
        "", "Where this robot's topics lie. Empty: /<machine>, or / with robot_domain."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.robot_domain > _LAST_DOMAIN:
            raise ProblemError(f"ROS has the domains 0 to {_LAST_DOMAIN}", ("robot_domain",))
        if self.robot_namespace.strip("/"):
            names.namespace(self.robot_namespace, "robot_namespace")

    def topic_namespace(self, machine: str) -> str:
        if self.robot_namespace or self.robot_domain != FLEETS_DOMAIN:
            return "/" + self.robot_namespace.strip("/")
        return f"/{names.token(machine)}"


@dataclass(frozen=True)
class AllocatorSettings(Settings):
    """The settings of the allocator."""

    objective: str = _setting("", "balanced, time or memory. Empty: as in the file.")
    time_limit: float = _setting(2.0, "Seconds that the solver may take.", 0.001)
    automatic: bool = _setting(True, "Plan again when machines or measurements change.")
    min_gain: float = _setting(0.15, "Fraction of time or memory that a drift must save to move.")
    lost_after: float = _setting(2.5, "Seconds of silence after which a machine is lost.", 1)
    start_wait: float = _setting(15.0, "Seconds that the first map waits for late machines.")
    prepare_timeout: float = _setting(60.0, "Seconds that a switch waits for hosts to load.")
    history_megabytes: float = _setting(200.0, "The most that the history takes on disk. 0: none.")
    metrics_port: int = _setting(0, "The TCP port of a page for Prometheus. 0: there is none.")
    metrics_address: str = _setting("127.0.0.1", "The address on which that page listens.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.metrics_port > _LAST_PORT:
            raise ProblemError(f"TCP has the ports 1 to {_LAST_PORT}", ("metrics_port",))


def convert(field: dataclasses.Field[Any], value: Any) -> Any:
    """Fit a value to its setting, so that `2` serves for `2.0`, and text for either."""
    kind: type = type(field.default)
    if kind is str:
        if not isinstance(value, str):
            raise ProblemError(f"it was read as {value!r}; put it in quotes", (field.name,))
        return value
    if kind is bool:
        if str(value).lower() not in ("true", "false"):
            raise ProblemError(f"'{value}' is neither true nor false", (field.name,))
        return str(value).lower() == "true"
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    least = field.metadata["least"]
    if not least <= number < math.inf or (kind is int and not number.is_integer()):
        wanted = "a whole number" if kind is int else "a number"
        raise ProblemError(f"'{value}' is not {wanted} of {least:g} or more", (field.name,))
    return kind(number)
