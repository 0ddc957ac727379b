"""One record for each peer: is it heard? A machine asks by itself, and so needs no allocator."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.peer_messages import Ask

HUSH_SHARE = 1 / 7
"""Of `failover_after`: the least silence after which a request also goes to a standby."""
GONE_SECONDS = 30.0
"""Of silence, after which nothing is kept for a robot. It outlasts a roam and a restart."""

_ASK_SECONDS = 0.1  # seven questions can go unanswered before a failover
_MOST_HUSH_SHARE = 0.5
_HUSH_MARGIN, _DELAYS_KEPT = 1.5, 60
_ASK_AVOIDED_SECONDS = 0.5
# A task avoids a host that could not load or lost its work for so long. Other tasks still use it.
_PENALTY_SECONDS = 5.0
_QUIET_SECONDS, _REVIEW_SECONDS = 10.0, 2.0  # an idle robot is asked seldom, and still in time


@dataclass
class _PeerRecord:
    """A question is open if it was put after the channel last heard the peer.

    `avoided` has since and until when, by task; under None, for all tasks.
    """

    asked: float = -math.inf
    unanswered_since: float = -math.inf
    delays: deque[float] = field(default_factory=lambda: deque(maxlen=_DELAYS_KEPT))
    avoided: dict[str | None, tuple[float, float]] = field(default_factory=dict)


class PeerHealth:
    """A peer that leaves a question open is first hushed, then silent, and at last gone.

    Every task avoids a silent host. One that lets work down may serve other tasks well, and so is
    avoided only by that task.
    """

    def __init__(self, loop: Loop, messenger: Messenger, patience: float) -> None:
        self._loop = loop
        self._messenger = messenger
        self._patience = patience
        self._records: dict[str, _PeerRecord] = defaultdict(_PeerRecord)
        self._is_tended = False

    @property
    def avoided(self) -> Collection[str]:
        """By any task."""
        return {host for host, record in self._records.items() if record.avoided}

    def avoided_by(self, task: str, patience: float = 0.0) -> set[str]:
        """A task with `patience` keeps to a host that has been silent for less."""
        return {
            host
            for host, record in (self._records.items() if self._is_tended else ())
            if task in record.avoided or (None in record.avoided and self.silence(host) >= patience)
        }

    def patience(self, hosts: Iterable[str]) -> float:
        """How long a sign of life may take."""
        return self._patience + max(map(self._messenger.round_trip, hosts), default=0.0)

    def ask(self, host: str, question: Ask, every: float = _ASK_SECONDS) -> None:
        now, record = self._loop.now(), self._records[host]
        if now - record.asked >= every:
            record.asked = now
            if not self._is_awaited(host):
                record.unanswered_since = now
            if self._messenger.channel.open(host):
                self._messenger.send(host, question)

    def has_asked(self, host: str) -> bool:
        return host in self._records

    def note_answer(self, host: str) -> None:
        if record := self._records.get(host):
            delay, record.unanswered_since = self._loop.now() - record.unanswered_since, -math.inf
            if delay < self._patience:
                record.delays.append(delay)

    def silence(self, host: str) -> float:
        """For how long it has left a question open."""
        is_awaited = self._is_awaited(host)
        return self._loop.now() - self._records[host].unanswered_since if is_awaited else 0.0

    def is_hushed(self, host: str) -> bool:
        """Whether it has left a question open for longer than it usually does."""
        if not self._is_awaited(host):
            return False
        round_trip = self._messenger.channel.window(host).round_trip
        # Well above all but one, so that a single mishap leaves the bar where it is.
        usual = _HUSH_MARGIN * [0.0, 0.0, *sorted(self._records[host].delays)][-2]
        least, most = (share * self._patience for share in (HUSH_SHARE, _MOST_HUSH_SHARE))
        return self.silence(host) > min(max(usual, least + 2 * round_trip), most + round_trip)

    def is_silent(self, host: str) -> bool:
        return self._is_awaited(host) and self.silence(host) > self.patience([host])

    def watch(
        self, robots: Callable[[], Collection[str]], let_go: Callable[[set[str]], None]
    ) -> None:
        """Regularly gives `let_go` those that are gone. No map tells of the last one that goes."""
        self._loop.every(_REVIEW_SECONDS, lambda: let_go(set(filter(self._is_gone, robots()))))

    def avoid(self, host: str, task: str) -> None:
        """A silent host may be tried once it answers; one that let work down waits a while."""
        now = self._loop.now()
        whose, until = (None, now) if self.is_silent(host) else (task, now + _PENALTY_SECONDS)
        if not self._is_tended:
            self._is_tended = True
            self._loop.later(_ASK_SECONDS, self._tend)
        self._records[host].avoided[whose] = (now, until)

    def forgive_pause(self) -> None:
        """This process stood still, so the silence that it saw proves nothing."""
        for record in self._records.values():
            record.unanswered_since = -math.inf

    def keep_only(self, hosts: Collection[str]) -> None:
        """No others are avoided any more."""
        for host in self._records.keys() - set(hosts):
            self._records[host].avoided.clear()

    def _is_gone(self, robot: str) -> bool:
        is_quiet = self._loop.now() - self._messenger.channel.heard(robot) > _QUIET_SECONDS
        if is_quiet and robot != self._messenger.name:
            self.ask(robot, Ask(()))
        return self.silence(robot) >= GONE_SECONDS - _QUIET_SECONDS

    def _tend(self) -> None:
        for host in self.avoided:
            record, heard = self._records[host], self._messenger.channel.heard(host)
            spans = record.avoided.items()
            record.avoided = {key: x for key, x in spans if heard <= x[0] or heard < x[1]}
            if record.avoided:
                self.ask(host, Ask(()), _ASK_AVOIDED_SECONDS)
        self._is_tended = bool(self.avoided)
        if self._is_tended:
            self._loop.later(_ASK_SECONDS, self._tend)

    def _is_awaited(self, host: str) -> bool:
        record = self._records.get(host) if host != self._messenger.name else None
        return record is not None and record.unanswered_since > self._messenger.channel.heard(host)
