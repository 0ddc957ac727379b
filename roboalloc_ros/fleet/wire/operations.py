"""What operators ask of the allocator. Each record is the request of the service of its name."""

import json
from dataclasses import dataclass
from typing import Any

from roboalloc_ros.fleet.wire.validation import LongText, clip


@dataclass(frozen=True)
class Reload:
    """With `robots`, only those take the change for now."""

    robots: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rollback:
    """Back to the revision before."""


@dataclass(frozen=True)
class SetParam:
    """`value` is written as in the problem file."""

    algorithm: str
    name: str
    value: str
    robot: str = ""


@dataclass(frozen=True)
class GetParam:
    """With no `name`, all that are tunable."""

    algorithm: str
    name: str = ""
    robot: str = ""


@dataclass(frozen=True)
class Drain:
    """Take all work off a machine, or let it have work again."""

    machine: str
    undo: bool = False


@dataclass(frozen=True)
class Trace:
    """Where the time of a robot's tasks goes."""

    robot: str


@dataclass(frozen=True)
class History:
    """With no `robot`, of all. With no `since_seconds`, all that is kept."""

    robot: str = ""
    since_seconds: float = 0.0


@dataclass(frozen=True)
class Logs:
    """`after` is that of the last answer, to get only what has come since."""

    algorithm: str
    after: str = ""


@dataclass(frozen=True)
class TapTopic:
    """A hosted node's own topic, for one robot's frames."""

    algorithm: str
    topic: str
    robot: str


@dataclass(frozen=True)
class OperationResult:
    """The response of each of these services. `content` is JSON."""

    success: bool
    message: str = ""
    content: LongText = "{}"

    @classmethod
    def of(cls, message: str, **content: Any) -> "OperationResult":
        return cls(True, clip(message), json.dumps(content, default=vars))


OPERATIONS: dict[type, tuple[str, str]] = {
    Reload: ("reload", "Reload"),
    Rollback: ("rollback", "Rollback"),
    SetParam: ("set_param", "SetParam"),
    GetParam: ("get_param", "GetParam"),
    Drain: ("drain", "Drain"),
    Trace: ("trace", "Trace"),
    History: ("history", "History"),
    Logs: ("logs", "Logs"),
    TapTopic: ("tap", "Tap"),
}
"""The name of each one's service, and of its type."""
