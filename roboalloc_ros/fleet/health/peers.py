"""Which hosts a robot trusts. It asks them itself, so that failover needs no allocator."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.peer_messages import Ask

_ASK_SECONDS = 0.1
HUSH_SHARE = 1 / 7
"""Of `failover_after`: the least silence after which a request also goes to a standby."""

_MOST_HUSH_SHARE = 0.5
_HUSH_MARGIN = 1.5
_DELAYS_KEPT = 60
_ASK_AVOIDED_SECONDS = 0.5
_PENALTY_SECONDS = 5.0


class PeerHealth:
    """Asks hosts for signs of life, and knows those that requests should avoid.

    Every task avoids a silent host. One that lets work down may serve other tasks well, and so is
    avoided only by that task.
    """

    def __init__(self, loop: Loop, messenger: Messenger, patience: float) -> None:
        self._loop = loop
        self._messenger = messenger
        self._patience = patience
        self._asked: dict[str, float] = {}
        self._unanswered_since: dict[str, float] = {}
        self._is_tended = False
        self._delays: dict[str, deque[float]] = {}
        self._avoided: dict[tuple[str, str | None], tuple[float, float]] = {}

    @property
    def avoided(self) -> Collection[str]:
        """By any task."""
        return {host for host, _ in self._avoided}

    def avoided_by(self, task: str, patience: float = 0.0) -> set[str]:
        """A task with `patience` keeps to a host that has been silent for less."""
        return {
            host
            for host, whose in self._avoided
            if whose == task or (whose is None and self.silence(host) >= patience)
        }

    def patience(self, hosts: Iterable[str]) -> float:
        """How long a sign of life may take."""
        return self._patience + max(map(self._messenger.round_trip, hosts), default=0.0)

    def ask(self, host: str, question: Ask, every: float = _ASK_SECONDS) -> None:
        now = self._loop.now()
        if now - self._asked.get(host, -math.inf) >= every:
            self._asked[host] = now
            if not self._is_awaited(host):
                self._unanswered_since[host] = now
            self._messenger.send(host, question)

    def has_asked(self, host: str) -> bool:
        return host in self._asked

    def note_answer(self, host: str) -> None:
        if (since := self._unanswered_since.pop(host, None)) is not None:
            delays = self._delays.setdefault(host, deque(maxlen=_DELAYS_KEPT))
            if (delay := self._loop.now() - since) < self._patience:
                delays.append(delay)

    def is_hushed(self, host: str) -> bool:
        """Whether it has left a question open for longer than it usually does."""
        if not self._is_awaited(host):
            return False
        round_trip = self._messenger.channel.window(host).round_trip
        # Well above all but one, so that a single mishap leaves the bar where it is.
        usual = _HUSH_MARGIN * [0.0, 0.0, *sorted(self._delays.get(host, ()))][-2]
        least, most = (share * self._patience for share in (HUSH_SHARE, _MOST_HUSH_SHARE))
        limit = min(max(usual, least + 2 * round_trip), most + round_trip)
        return self._loop.now() - self._unanswered_since[host] > limit

    def silence(self, host: str) -> float:
        """For how long it has left a question open."""
        return self._loop.now() - self._unanswered_since[host] if self._is_awaited(host) else 0.0

    def is_silent(self, host: str) -> bool:
        return self._is_awaited(host) and self.silence(host) > self.patience([host])

    def avoid(self, host: str, task: str) -> None:
        """A silent host is used again once it answers; one that let work down waits a while."""
        now = self._loop.now()
        whose, until = (None, now) if self.is_silent(host) else (task, now + _PENALTY_SECONDS)
        if not self._is_tended:
            self._is_tended = True
            self._loop.later(_ASK_SECONDS, self._tend)
        self._avoided[host, whose] = (now, until)

    def forgive_pause(self) -> None:
        """This process stood still, so the silence that it saw proves nothing."""
        self._unanswered_since.clear()

    def keep_only(self, hosts: Collection[str]) -> None:
        self._avoided = {key: span for key, span in self._avoided.items() if key[0] in hosts}

    def _tend(self) -> None:
        for (host, whose), (since, until) in list(self._avoided.items()):
            heard = self._messenger.channel.heard(host)
            if heard > since and heard >= until:
                del self._avoided[host, whose]
            else:
                self.ask(host, Ask(()), _ASK_AVOIDED_SECONDS)
        self._is_tended = bool(self._avoided)
        if self._is_tended:
            self._loop.later(_ASK_SECONDS, self._tend)

    def _is_awaited(self, host: str) -> bool:
        since = self._unanswered_since.get(host) if host != self._messenger.name else None
        return since is not None and since > self._messenger.channel.heard(host)
