"""The first real results after new versions have taken over."""

from collections.abc import Callable, Iterable

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply

_FAILURES = 3  # with no success; one frame can cause fewer
_SECONDS = 2.0  # a task that has shown nothing by then is too slow to wait for


class Probation:
    """Of `tasks` that gave results before. It finds what no rehearsal may try, such as state."""

    def __init__(self, me: Identity, tasks: Iterable[str], now: Callable[[], float]) -> None:
        self.fault = ""
        self._versions = me.versions
        self._failures = dict.fromkeys(tasks, 0)
        self._now = now
        self._ends = now() + _SECONDS

    @property
    def is_over(self) -> bool:
        return bool(self.fault) or not self._failures or self._now() > self._ends

    @property
    def unanswered(self) -> list[str]:
        """The tasks that have had no good reply. A stream never has one."""
        return sorted(self._failures)

    def hear(self, task: str, reply: Reply) -> None:
        if reply.versions != self._versions or task not in self._failures:
            return
        if reply.code == replies.OK:
            del self._failures[task]
        elif reply.code in (*replies.FAILURES, replies.UNABLE):
            self._failures[task] += 1
            if self._failures[task] == _FAILURES:
                self.fault = reply.message
