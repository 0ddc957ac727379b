"""The way of a request as its machines time it, and the parts that this falls into.

Each mark ends a part, on the clock of the machine where it ended. A result carries the marks of
the inputs that it had to wait for, so the robot gets the critical path.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboalloc_ros.model.units import format_seconds

KINDS = WAIT, RETRY, COMPRESS, LINK, DECOMPRESS, QUEUE, RUN = (
    "wait",
    "retry",
    "compress",
    "link",
    "decompress",
    "queue",
    "run",
)
_START = "start"
_WAIT_WEIGHT = 0.2


@dataclass(frozen=True)
class TracePart:
    """Time spent on a `machine`. The `subject` is the algorithm, or the far end of a link."""

    kind: str
    machine: str
    subject: str = ""
    seconds: float = 0.0

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.machine, self.subject

    def __str__(self) -> str:
        return {
            WAIT: f"waiting on {self.machine}",
            RETRY: "failing over",
            COMPRESS: f"compressing on {self.machine}",
            LINK: f"the link from {self.machine} to {self.subject}",
            DECOMPRESS: f"decompressing on {self.machine}",
            QUEUE: f"the queue of {self.subject} on {self.machine}",
        }.get(self.kind, f"the {self.kind} of {self.subject} on {self.machine}")


class LinkCrossing(NamedTuple):
    """How a parcel came to `machine`. The times are on that machine's clock."""

    machine: str
    compressing_seconds: float
    came: float
    decompressed: float


@dataclass(frozen=True)
class Marks:
    """A label is a kind and a subject, with a tab between them. It is empty if it was not timed."""

    labels: tuple[str, ...] = ()
    clocks: tuple[float, ...] = ()

    @classmethod
    def starting(cls, now: float) -> "Marks":
        return cls((_START,), (now,))

    @property
    def last(self) -> float:
        return self.clocks[-1] if self.clocks else -math.inf

    def then(self, kind: str, subject: str, clock: float) -> "Marks":
        if not self.clocks:
            return self
        clock = clock if kind == LINK else max(clock, self.last)
        return Marks((*self.labels, f"{kind}\t{subject}"), (*self.clocks, clock))

    def after(self, crossing: LinkCrossing) -> "Marks":
        if not crossing.compressing_seconds:
            return self.then(LINK, crossing.machine, crossing.came)
        sent = self.then(COMPRESS, "", self.last + crossing.compressing_seconds)
        return sent.then(LINK, crossing.machine, crossing.came).then(
            DECOMPRESS, "", crossing.decompressed
        )

    def parts(self, robot: str, lead_of: Callable[[str], float | None]) -> list[TracePart]:
        """`lead_of` says how far a machine's clock is ahead of the robot's, if that is known.

        The links' total needs no such figure. It only decides how they share that.
        """
        found, machine, total = [], robot, 0.0
        for label, (before, clock) in zip(
            self.labels[1:], itertools.pairwise(self.clocks), strict=False
        ):
            kind, _, subject = label.partition("\t")
            seconds = clock - before
            if kind == LINK:
                total += seconds
                near, far = lead_of(machine), lead_of(subject)
                seconds = math.nan if near is None or far is None else seconds - far + near
            found.append(TracePart(kind, machine, subject, seconds))
            machine = subject if kind == LINK else machine
        return _with_links_sharing(found, max(total, 0.0)) if machine == robot else []


UNTIMED = Marks()


def _with_links_sharing(parts: list[TracePart], total: float) -> list[TracePart]:
    """Links of which a clock is unknown share alike what the others leave."""
    links = [each.seconds for each in parts if each.kind == LINK]
    known = sum(each for each in links if each > 0)
    unknown = sum(map(math.isnan, links))
    rest = max(total - known, 0.0) / unknown if unknown else 0.0
    scale = total / ((known + rest * unknown) or 1.0)

    def shared(part: TracePart) -> TracePart:
        seconds = rest if math.isnan(part.seconds) else max(part.seconds, 0.0)
        return TracePart(*part.key, seconds * scale)

    return [shared(each) if each.kind == LINK else each for each in parts]


def mean_parts(traces: Collection[Sequence[TracePart]]) -> tuple[TracePart, ...]:
    """In the order of the latest. A part that only some have counts as nothing in the others."""
    totals: dict[tuple[str, str, str], float] = {}
    for part in (each for trace in reversed(list(traces)) for each in trace):
        totals[part.key] = totals.get(part.key, 0.0) + part.seconds
    return tuple(TracePart(*key, round(x / len(traces), 6)) for key, x in totals.items())


def cause_of(
    parts: Iterable[TracePart], expected: Iterable[TracePart], word: str, is_slower: bool = True
) -> str:
    """The part that is furthest off, as in `the run of a on b takes 9 ms, and usually 2 ms`.

    A link counts with both its directions. A frame waits on the robot because of what follows, so
    that is named only if nothing else is much off.
    """
    measured, usual = _by_name(parts), _by_name(expected)
    sign = 1 if is_slower else -1
    off = {x: sign * (measured.get(x, 0.0) - usual.get(x, 0.0)) for x in (*measured, *usual)}
    worst = max(off, key=lambda x: off[x] * (_WAIT_WEIGHT if x.kind == WAIT else 1), default=None)
    if worst is None:
        return ""
    name = f"the link between {worst.machine} and {worst.subject}" if worst.kind == LINK else worst
    taken, due = (format_seconds(each.get(worst, 0.0)) for each in (measured, usual))
    return f"{name} takes {taken}, and {word} {due}"


def _by_name(parts: Iterable[TracePart]) -> dict[TracePart, float]:
    found: dict[TracePart, float] = {}
    for part in parts:
        ends = sorted(part.key[1:]) if part.kind == LINK else part.key[1:]
        name = TracePart(part.kind, ends[0], ends[1])
        found[name] = found.get(name, 0.0) + part.seconds
    return found
