"""The executor's processor time for a request, without what it uses when idle."""

from types import SimpleNamespace

import pytest

from roboalloc_ros.fleet.profiling.overhead import OverheadMeter
from roboalloc_ros.fleet.workers.jobs import StreamUsage

IDLE_CORES, COST = 0.02, 0.0015


class Process:
    def __init__(self):
        self.time = self.used = 0.0
        self.own = 0
        clocks = SimpleNamespace(now=lambda: self.time, processor_seconds=lambda: self.used)
        self.meter = OverheadMeter(clocks)

    def beat(self, own=0, hosted=0, messages=0, extra=0.0):
        self.time += 0.5
        self.own += own
        self.used += 0.5 * IDLE_CORES + COST * (own + hosted + messages) + extra
        for number in [*range(hosted)] * 2:
            self.meter.note_run(f"{self.time} {number}")
        if messages and self.time % 1 == 0:
            self.meter.note_stream(StreamUsage(2 * messages, 1.0, 0.1, 0, 0))
        self.meter.read(self.own, 0.0)


@pytest.mark.parametrize(
    "work", [{"own": 1}, {"hosted": 8}, {"own": 7, "hosted": 3}, {"messages": 50}]
)
def test_only_what_requests_add_is_counted(work):
    process = Process()
    for extra in (0.4, 0.3, 0.2, 0.0, 0.0):
        process.beat(extra=extra)
    assert process.meter.seconds is None
    for beat in range(20):
        process.beat(**work, extra=0.05 * (beat % 10 == 5))
    assert process.meter.seconds == pytest.approx(COST)
    assert process.meter.cores == pytest.approx(2 * COST * sum(work.values()))
