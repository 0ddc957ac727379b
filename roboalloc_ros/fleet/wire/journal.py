"""What a machine has seen, in numbered entries: how its tasks fared, events, and lines of logs."""

from dataclasses import dataclass

from roboalloc_ros.fleet.wire.timeline import TracePart

SAMPLE, FINDING, FAILOVER, LOG_LINE, WATCHING = "sample", "finding", "failover", "log", "watching"
INFO, WARN, ERROR = "info", "warn", "error"


@dataclass(frozen=True)
class TaskSample:
    """One task over some `seconds`. `failed` counts the requests that failed in them."""

    seconds: float
    demand_rate: float = 0.0
    served_rate: float = 0.0
    failed: int = 0
    age_seconds: float | None = None
    staleness_seconds: float | None = None
    parts: tuple[TracePart, ...] = ()


@dataclass(frozen=True)
class JournalEntry:
    """`clock` is its machine's own. `subject` is a task, an algorithm or the kind of a finding.

    One of the kind WATCHING answers the Watch whose number is its subject; its text is a fault.
    """

    kind: str
    clock: float
    subject: str = ""
    text: str = ""
    level: str = INFO
    robot: str = ""  # for whose request a line was printed
    sample: TaskSample | None = None


@dataclass(frozen=True)
class JournalExcerpt:
    """The entries from number `first` on, when the machine's clock read `clock`.

    It has made `end` entries, and no longer has those before `oldest`.
    """

    clock: float = 0.0
    oldest: int = 0
    end: int = 0
    first: int = 0
    entries: tuple[JournalEntry, ...] = ()
