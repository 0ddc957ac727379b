"""What moves of state have left on a machine: whose state a worker has, and where one has gone."""

from __future__ import annotations

from collections.abc import Sequence

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.identity import HeldRevisions
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.stragglers import Stragglers
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import CopyLeft, CopyReclaimed
from roboalloc_ros.fleet.workers.jobs import Copy, copy_for

_MAP_SECONDS = 5.0  # for the map to come that takes a copy from here; else it would load again


def stateful_copy(held: HeldRevisions, algorithm: str, robot: str) -> Copy:
    """Raises PayloadError if a peer names what has no such copy."""
    found = held.knowing(algorithm).problem.algorithms[algorithm]
    if not found.holds_state:
        raise PayloadError(f"'{algorithm:.60}' is no algorithm with state")
    return copy_for(found, robot)


class Handovers:
    """A state's origin is the worker in which it began. By that, a robot knows it for the same.

    The fleet's one copy is moved by the first robot to get the map. The others are sent after it.
    """

    def __init__(self, held: HeldRevisions, messenger: Messenger, pool: WorkerPool) -> None:
        self._held = held
        self._messenger = messenger
        self._pool = pool
        self._heirs: dict[Copy, tuple[int, int]] = {}  # a worker, and the origin of its state
        self._left: dict[Copy, CopyLeft] = {}
        self._stragglers = Stragglers()
        messenger.on(CopyReclaimed, self._on_reclaimed)
        pool.successions.note_heir = self._note_successor

    def is_current(self, robot: str, algorithm: str, serial: str) -> bool:
        """Not if this machine has had a part in a later move of that robot, at either end."""
        return self._stragglers.admits(robot, algorithm, serial)

    def origin_of(self, copy: Copy, pid: int) -> int:
        heir, origin = self._heirs.get(copy, (0, 0))
        return origin if origin and heir == pid else pid

    def note_heir(self, copy: Copy, pid: int, origin: int) -> None:
        self._heirs[copy] = pid, origin

    def note_departure(self, copy: Copy, left: CopyLeft) -> None:
        self._left[copy] = left
        self._pool.group(copy).turn_away(_MAP_SECONDS)

    def note_return(self, copy: Copy) -> None:
        if self._left.pop(copy, None):
            self._pool.group(copy).turn_away(0)

    def redirects(self, copy: Copy, robot: str) -> bool:
        """Whether the copy has left. If so, the robot is told where to."""
        if left := self._left.get(copy):
            self._messenger.send(robot, left)
        return left is not None

    def _note_successor(self, copy: Copy, pid: int, former: int) -> None:
        self.note_heir(copy, pid, self.origin_of(copy, former))

    def _on_reclaimed(self, sender: str, reclaimed: CopyReclaimed, blobs: Sequence[Blob]) -> None:
        self.note_return(stateful_copy(self._held, reclaimed.algorithm, sender))
