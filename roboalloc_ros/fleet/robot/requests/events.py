"""What goes into a request's state machine, and what comes out of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from roboalloc_ros.fleet.robot.requests.attempt import Attempt
from roboalloc_ros.fleet.robot.requests.routing import Router
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import AttemptProgress, Failure, Work
from roboalloc_ros.fleet.wire.replies import Reply


class Released(NamedTuple):
    """It may start, under this map. A lossless one that has started goes on under it."""

    router: Router


class Ticked(NamedTuple):
    """Time has passed. If this process stood still meanwhile, that time proves nothing."""

    has_paused: bool = False


class Returned(NamedTuple):
    """A parcel with outputs has come to the robot."""

    work: Work
    blobs: Sequence[Blob]


class Failed(NamedTuple):
    """A host cannot finish its share of an attempt."""

    host: str
    failure: Failure


class Withdrawn(NamedTuple):
    """It is refused or cancelled, and gets this answer."""

    reply: Reply


class Recalled(NamedTuple):
    """An earlier lossless request must start again, and this one must not get ahead of it."""


class Outrun(NamedTuple):
    """A trial of its frame on another route has brought the results first."""

    attempt: Attempt


class Diverted(NamedTuple):
    """Its task has left the route that it is on."""


Event = (
    Recalled
    | Released
    | Ticked
    | AttemptProgress
    | Returned
    | Failed
    | Withdrawn
    | Outrun
    | Diverted
)


class Launch(NamedTuple):
    """Send the inputs off on this attempt's route."""

    attempt: Attempt


class Repeat(NamedTuple):
    """Send this attempt's inputs again. No host runs anything twice for it."""

    attempt: Attempt


class Abandon(NamedTuple):
    """Tell this attempt's hosts to drop it."""

    attempt: Attempt


class Avoid(NamedTuple):
    """Keep the task's later requests off this host for a while."""

    host: str
    why: str


class Conclude(NamedTuple):
    """Give the one answer. If that is OK, the `attempt` has brought the results."""

    reply: Reply
    attempt: Attempt | None = None


Action = Launch | Repeat | Abandon | Avoid | Conclude
