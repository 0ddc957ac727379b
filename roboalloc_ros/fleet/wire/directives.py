"""What operators have asked of a running fleet, as the allocator tells it to all machines.

A directive is the whole of it, so a machine that has missed some needs only the latest. It names
files by their digests, and never carries code or the name of any.
"""

import dataclasses
from dataclasses import dataclass

from roboalloc_ros.fleet.base.versions import Tuning
from roboalloc_ros.fleet.wire.documents import RouteStep

STEPS = SURVEY, LOAD, TRY, SWITCH = ("survey", "load", "try", "switch")
"""Of a change: read the disk; load new copies; try them on real input; let them take over."""
LEASE_SECONDS = 10.0
"""A watch ends so long after it was last asked for, also on a machine that is cut off."""


@dataclass(frozen=True)
class Build:
    """The code of an algorithm was last replaced by change `number`; 0 if never.

    `checksum` is that of its code and weights, where that is known.
    """

    algorithm: str
    number: int = 0
    checksum: str = ""


@dataclass(frozen=True)
class Revision:
    """A problem file, with the code that goes with it. `number` is that of its change.

    `hosts` are for the algorithms to which a map of another revision gives no host that will do.
    With `robots`, only those take it. One that `is_tried` came by a reload, and so a machine that
    was away may take it from its disk.
    """

    digest: str = ""
    number: int = 0
    builds: tuple[Build, ...] = ()
    hosts: tuple[RouteStep, ...] = ()
    robots: tuple[str, ...] = ()
    is_tried: bool = False

    @property
    def build_numbers(self) -> dict[str, int]:
        return {each.algorithm: each.number for each in self.builds if each.number}


@dataclass(frozen=True)
class AlgorithmVersion:
    """By it, a machine that lacks a revision's file knows which of its copies still serve."""

    algorithm: str
    version: str


@dataclass(frozen=True)
class Tester:
    """The one robot that tries a new version with state. Other code is tried by every robot."""

    algorithm: str
    robot: str


@dataclass(frozen=True)
class Watch:
    """Someone follows an algorithm's log; or, with a `topic`, taps that for a `robot`."""

    number: int
    algorithm: str
    topic: str = ""
    robot: str = ""


@dataclass(frozen=True)
class JournalGap:
    """The allocator lacks the entries of this process's journal from `first` on."""

    instance: str
    first: int


@dataclass(frozen=True)
class Directive:
    """`serial` rises with each. Revisions that came of each other by reloads have one `origin`.

    The fleet runs `in_force`, but for the robots of the `canary`. During change `change`, the
    `candidate` is at its `step`; once it has taken over, the `outgoing` still finish their work.
    Hosts try the `proposal` on their copies before it joins the `tunings`.
    """

    serial: int = 0
    origin: str = ""
    in_force: Revision = Revision()
    versions: tuple[AlgorithmVersion, ...] = ()  # of the revision in force
    canary: Revision | None = None
    change: int = 0
    step: str = ""
    candidate: Revision | None = None
    outgoing: tuple[Revision, ...] = ()
    testers: tuple[Tester, ...] = ()
    earlier: tuple[Revision, ...] = ()  # to roll back to, the latest last
    tunings: tuple[Tuning, ...] = ()
    proposal: Tuning | None = None
    drained: tuple[str, ...] = ()
    watches: tuple[Watch, ...] = ()
    gaps: tuple[JournalGap, ...] = ()

    @property
    def revisions(self) -> tuple[Revision, ...]:
        """All that some machine may be running."""
        return tuple(filter(None, (self.in_force, self.canary, self.candidate, *self.outgoing)))

    def revision_of(self, machine: str) -> Revision:
        return self.canary if self.canary and machine in self.canary.robots else self.in_force

    def lasting(self) -> "Directive":
        """The part that is worth saving."""
        return dataclasses.replace(self, proposal=None, watches=(), gaps=())
