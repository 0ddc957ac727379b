"""What one route delivers to one task, and how its trials have gone.

Routes are compared by *staleness*: the response time, plus half the time that the route needs
between two frames. Staleness above a `bar` is added up over time, and that below it is taken off
(a CUSUM test). So a hang, a trickle and a slow host all raise one figure, and a rare slow run does
not.
"""

from __future__ import annotations

import math

_POOR_AREA = 0.25
"""In seconds of staleness times seconds: 0.7 s with no result, or 0.25 s too stale for a second."""
_STRIKES = 3  # failures in a row, or late results, that make a route poor; two can be chance
_MOST_REGRET = 2.0  # times the area, so that a long bad spell is soon forgiven
DOUBTFUL = 0.125
"""Of the way to poor. A copy that is ready is tried by then, so that no time is lost later."""
FRESHER = 1.2
"""By this factor another route must be better, or noise would swing them."""
_WEIGHT_OF_A_RESULT = 0.25  # one lost packet must not make a route look worse than another
_FEW_PASSES, _MOST_PASSES = 2, 32  # the most take 8 s and more, and end the swings of a herd
_RELAPSE_SECONDS = 20.0  # a route that is left within this was taken too soon
_RESTED_SECONDS = 1.0  # with no attempt for so long, nothing is owed any more
_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 4.0  # a copy that a trial has loaded is kept for a little longer
_LONGEST_RAISED_SECONDS = 120.0  # bad frames must not have a model loaded again and again


def staleness(response: float, turn: float) -> float:
    return response + turn / 2


class RouteHealth:
    """`level` is the staleness of its latest results, and `best` the lowest that it has kept up.

    `failures` are in a row.

    `proved` is the staleness of its latest trial, and `passes` counts good trials in a row. It
    is taken into use after as many as are `needed`.
    """

    def __init__(self) -> None:
        self.best = self.proved = math.inf
        self.failures = self.passes = 0
        self.needed = 1
        self.is_on_trial = False
        self._open: dict[str, float] = {}  # when each attempt began
        self._taken_for = 0.0  # the staleness that its trials had shown by then
        self._owed_since = math.inf  # the start of the first attempt after the last result
        self._ended = self._delivered = self._taken = self._excused = -math.inf
        self.level = self._turn = self._regret = 0.0
        self._next_trial = self._next_with_a_bad_frame = -math.inf
        self._pause = self._raised_pause = 0.0

    @property
    def is_failing(self) -> bool:
        return self.failures >= _STRIKES

    def begin(self, attempt: str, now: float) -> None:
        if not self._open and now - self._ended > _RESTED_SECONDS:
            self._owed_since = now
        self._open[attempt], self._owed_since = now, min(self._owed_since, now)

    def end(self, attempt: str, now: float) -> None:
        """With no result, which the route thus still owes."""
        if self._open.pop(attempt, None) is not None:
            self._ended = now

    def deliver(self, attempt: str, now: float, excused: float, turn: float, bar: float) -> None:
        """`excused` seconds of it do not count against the route."""
        began = self._open.pop(attempt, now)
        response = max(now - min(self._owed_since, began) - excused, 0.0)
        span = min(now - self._delivered, max(response, turn))
        excess = response + turn - span / 2 - bar
        counted = span if excess > 0 else min(now - self._delivered, max(span, _RESTED_SECONDS))
        self._regret += min(excess * counted / _area(bar), 1 / _STRIKES)
        self._regret = min(max(self._regret, 0.0), _MOST_REGRET)
        weight = _WEIGHT_OF_A_RESULT if self.level else 1.0
        self.level += weight * (staleness(response, turn) - self.level)
        self.best = min(self.best, self.level + staleness(excused, excused))
        self.failures = 0
        self._turn, self._ended, self._delivered = turn, now, now
        later = (each for each in self._open.values() if each >= began)
        self._owed_since = max(min(later, default=math.inf), self._excused)

    def excuse(self, now: float) -> None:
        """The wait so far says nothing against it."""
        self._owed_since, self._excused = now if self._open else math.inf, now

    def doubt(self, now: float, bar: float) -> float:
        """0 while it keeps below the bar. From 1 on, it is poor."""
        return self._regret + self.stall(now, bar)

    def stall(self, now: float, bar: float) -> float:
        """The part of the doubt that comes from what it has not delivered."""
        overdue = max(self._owed(now) + self._turn - bar, 0.0) if self._open else 0.0
        return math.inf if self.is_failing else overdue**2 / 2 / _area(bar)

    def staleness(self, now: float) -> float:
        """Of late. If it has stalled, as if each frame took as long as it has been waited for."""
        owed = self._owed(now)
        return math.inf if self.is_failing else max(self.level, staleness(owed, owed))

    def note_left(self, now: float, was_poor: bool) -> None:
        """One that was only silent may come back after one trial."""
        is_worse = self.staleness(now) > FRESHER * self._taken_for
        has_relapsed = is_worse and now - self._taken < _RELAPSE_SECONDS
        again = min(2 * self.needed, _MOST_PASSES) * has_relapsed
        self.needed, self.passes = max(again, _FEW_PASSES if was_poor else 1), 0

    def note_taken(self, now: float, is_on_evidence: bool) -> None:
        self._taken = now if is_on_evidence else -math.inf
        self._regret = self._pause = 0.0
        self.level = self._taken_for = self.proved if self.proved < math.inf else 0.0
        self.failures = self.passes = 0
        self.proved, self._owed_since = math.inf, min(self._open.values(), default=math.inf)

    def put_on_probation(self) -> None:
        """Until it delivers, one failure is enough, as in a half-open circuit breaker."""
        self.failures = _STRIKES - 1

    def is_due(self, now: float) -> bool:
        """For a trial."""
        return not self.is_on_trial and now >= self._next_trial

    def has_raised_of_late(self, now: float) -> bool:
        return now < self._next_with_a_bad_frame

    def note_trial(self, now: float, seconds: float, has_passed: bool) -> None:
        """`seconds` is infinite if it gave no result."""
        self.is_on_trial, self.proved = False, seconds
        self.passes = self.passes + 1 if has_passed else 0
        longer = 0.0 if has_passed else min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        self._pause = max(longer, _FIRST_PAUSE_SECONDS)
        self._next_trial = now + self._pause

    def note_raised(self, now: float) -> None:
        """That may have been the frame's fault, so the next such frames are kept from it."""
        is_recent = now - self._next_with_a_bad_frame < _LONGEST_RAISED_SECONDS
        longer = max(4 * self._raised_pause * is_recent, _LONGEST_PAUSE_SECONDS)
        self._raised_pause = min(longer, _LONGEST_RAISED_SECONDS)
        self._next_with_a_bad_frame = now + self._raised_pause

    def _owed(self, now: float) -> float:
        return max(now - self._owed_since, 0.0) if self._open else 0.0


def _area(bar: float) -> float:
    """A slow task is given time in proportion."""
    return max(_POOR_AREA, bar**2)
