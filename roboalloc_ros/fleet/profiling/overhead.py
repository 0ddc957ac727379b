"""What a request costs the executor itself in processor time, beside its runs and its coding."""

from __future__ import annotations

import math
import statistics
from collections import OrderedDict, deque
from typing import NamedTuple

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.workers.jobs import StreamUsage

_SPANS_KEPT = 41  # twenty seconds of heartbeats, in which a probe or a trial is the exception
_LEAST_SPANS = 5
_SHORTEST_SPAN_SECONDS = 0.2
_ATTEMPTS_KEPT = 256  # more than are under way on one host


class _ProcessorUse(NamedTuple):
    """The time between two readings, the processor time used in it, and its requests."""

    seconds: float
    used: float
    requests: float


class OverheadMeter:
    """Compares the process's use of the processor in spans with requests and in spans without.

    `seconds` is for one request, and None until it is measured. `cores` is what they all take now.
    """

    def __init__(self, loop: Loop) -> None:
        self.seconds: float | None = None
        self.cores = 0.0
        self._loop = loop
        self._busy: deque[_ProcessorUse] = deque(maxlen=_SPANS_KEPT)
        self._idle: deque[_ProcessorUse] = deque(maxlen=_SPANS_KEPT)
        self._attempts: OrderedDict[str, None] = OrderedDict()
        self._hosted = 0
        self._streams: list[tuple[float, float]] = []  # messages a second, and until when
        self._totals = _ProcessorUse(-math.inf, 0.0, 0.0)

    def note_run(self, attempt: str) -> None:
        """For another machine. Several runs of one request count once."""
        if attempt not in self._attempts:
            self._attempts[attempt] = None
            self._hosted += 1
        if len(self._attempts) > _ATTEMPTS_KEPT:
            self._attempts.popitem(last=False)

    def note_stream(self, usage: StreamUsage) -> None:
        """Each message counts as a request. It is taken to go on so until its next report."""
        if usage.seconds:
            self._streams.append((usage.messages / usage.seconds, self._loop.now() + usage.seconds))

    def read(self, own_requests: int, own_message_rate: float) -> None:
        """Call it regularly, with this robot's requests so far, and the pace of its streams."""
        now = self._loop.now()
        totals = _ProcessorUse(now, self._loop.processor_seconds(), own_requests + self._hosted)
        span = _ProcessorUse(*(new - old for new, old in zip(totals, self._totals, strict=True)))
        if span.seconds < _SHORTEST_SPAN_SECONDS:
            return
        self._totals = totals
        self._streams = [(rate, end) for rate, end in self._streams if end > now - span.seconds / 2]
        if span.seconds < math.inf:
            rate = own_message_rate + sum(rate for rate, _ in self._streams)
            self._add(span._replace(requests=span.requests + rate * span.seconds))

    def _add(self, span: _ProcessorUse) -> None:
        (self._busy if span.requests > 0 else self._idle).append(span)
        if len(self._busy) >= _LEAST_SPANS:
            idle = self._idle_cores()
            costs = ((each.used - idle * each.seconds) / each.requests for each in self._busy)
            self.seconds = max(statistics.median(costs), 0.0)
            self.cores = self.seconds * max(span.requests, 0) / span.seconds

    def _idle_cores(self) -> float:
        """The median, or less while there are few spans: a process is busy when it starts."""
        shares = sorted(each.used / each.seconds for each in self._idle)
        return shares[len(shares) ** 2 // (2 * _SPANS_KEPT)] if shares else 0.0
