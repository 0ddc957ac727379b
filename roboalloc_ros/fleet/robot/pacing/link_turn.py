"""How often the links of a route can take a frame.

No host can say that, so it is found as delay-based congestion control does. A transit that stays
above the quickest shows a queue, and answers then come at the pace of the link. The wait for a
lost packet is no queue, and is left out.
"""

from __future__ import annotations

import math

from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent

_STANDING_SECONDS, _STANDING_ANSWERS = 1.0, 3  # outlast a probe of the link, and a run of losses
_QUEUE_SHARE, _NOISE_SHARE = 0.05, 0.3
"""Of the interval between frames. A link that has had room to spare must be later by the larger:
a real queue there soon grows that long, and jitter does not."""
_SPARE_SHARE = 0.5  # of that interval: a link whose turn has fallen to this takes every frame
_JITTER_SECONDS = 0.003  # of a process's wake-ups
_FIRST_STEP, _LARGEST_STEP = 0.004, 0.5  # by which a round trip with no queue shortens the turn
_GROWTH = 1.25  # of that step. The turn overshoots by about a quarter of what it has fallen
_RECOVERED = 4  # times shorter than the transit that set the turn: no drained queue explains that
_DRAINING = 1.05  # times the link's own pace, so that the queues of several robots all drain
_MOST_TRANSITS = 2.0  # all on a link see about one transit, so this keeps their turns alike


class LinkTurn:
    """`seconds` starts at one frame at a time, and falls while frames meet no queue."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.quickest = math.inf
        self._step = _LARGEST_STEP
        self._changed = -math.inf  # frames that started before do not show what that did
        self._clear_since = -math.inf  # the last change after which a frame met no queue
        self._squeezed = 0.0  # the transit that last lengthened the turn
        self._has_given_way = False  # and every answer since then was late
        self._late: list[tuple[float, float]] = []  # when each came, and its transit

    def has_room(self, interval: float) -> bool:
        return self.seconds <= _SPARE_SHARE * interval

    def hear(self, started: float, now: float, timing: TimeSpent, interval: float) -> None:
        """`interval` is that at which frames go."""
        transit = timing.transit
        if self.quickest == math.inf:
            self.seconds = transit
        self.quickest = min(self.quickest, transit)
        if _RECOVERED * (transit - timing.repair) < self._squeezed:
            self.seconds, self._squeezed = min(self.seconds, _MOST_TRANSITS * transit), 0.0
            self._step = _LARGEST_STEP / 4
        share = _NOISE_SHARE if self.has_room(interval) else _QUEUE_SHARE
        is_clear = transit - timing.repair - self.quickest < share * interval + _JITTER_SECONDS
        if is_clear:
            self._late, self._has_given_way = [], False
        if started < self._changed:
            return
        if not is_clear:
            self._note_late(now, transit)
        elif self._clear_since == self._changed:
            self.seconds, self._changed = self.seconds * (1 - self._step), now
            self._step = min(_GROWTH * self._step, _LARGEST_STEP)
        else:
            # The first frame at a new turn has none before it to queue behind.
            self._clear_since = self._changed

    def _note_late(self, now: float, transit: float) -> None:
        self._late.append((now, transit))
        span = now - self._late[0][0]
        if len(self._late) < _STANDING_ANSWERS or span < _STANDING_SECONDS:
            return
        least = min(each for _, each in self._late)
        if self._has_given_way:
            # Its own queue has drained by now, so the way itself has become longer.
            self.quickest, self._step = least, _LARGEST_STEP / 4
        else:
            spacing = max(span / (len(self._late) - 1), least - self.quickest)
            self.seconds = min(_DRAINING * spacing, _MOST_TRANSITS * least)
            self._step, self._squeezed = _FIRST_STEP, least
        self._late, self._changed, self._has_given_way = [], now, not self._has_given_way
