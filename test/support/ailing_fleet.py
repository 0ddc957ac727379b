"""A 10 Hz camera, the real allocator, and hosts and links that answer and are of no use."""

import itertools
import math

import numpy as np
from virtual_fleet import MACHINES, VirtualFleet, topics

from benchmarks.fleet.simulated.network import Weather
from roboalloc_ros.fleet.wire import codec

RATE = 10


class AilingFleet(VirtualFleet):
    """`ailments` has "raises", "hangs" or a factor of slowness, by machine.

    Frames that are taken after `spoil_frames` make every host raise. A worker in
    `poisoned` raises on all. `starts` has the machine of each worker that has loaded.
    """

    def __init__(self, keys="state: none", load=1.0, size=1_000, machines=MACHINES, **options):
        self.ailments, self.poisoned, self.starts = options.pop("ailments", {}), set(), []
        self.load, self.spread, self._bad = load, lambda: 1.0, []
        file = f"{machines}algorithms: {{see: {{{topics('in', 'out')}, {keys}}}}}"
        super().__init__(file=file, plan=options.pop("plan", None), **options)
        self.seconds["spare"] = 0.05
        self.results = self.film("in", RATE, size=size).published["out"]

    def formed(self):
        self.clock.run(30)
        assert self.hosts(2) == {"fog"}
        self.starts.clear()
        return self

    def spoil_frames(self, seconds):
        self._bad.append((self.clock.time, self.clock.time + seconds))

    def set_link(self, spell):
        queues = self.weather.setdefault("robot", Weather()).free_at
        delay = spell.latency - self.latency
        self.weather["robot"] = Weather(delay, 0, 0, 0, spell.bandwidth, spell.loss % 1, queues)
        self.cut(*["robot"] * (spell.loss == 1))

    def hosts(self, seconds):
        """Those that run frames in the next seconds."""
        self.runs.clear()
        self.clock.run(seconds)
        return set(self.runs)

    def since(self, start):
        return [each for each in self.results if each.time >= start]

    def longest_gap(self, start):
        times = [start, *(each.time for each in self.since(start)), self.clock.time]
        return max(b - a for a, b in itertools.pairwise(times))

    def fewest_in(self, seconds, start):
        times = np.array([each.time for each in self.results])
        starts = np.arange(start, self.clock.time - seconds, 0.1)
        return min(np.searchsorted(times, starts + seconds) - np.searchsorted(times, starts))

    def staleness(self, start):
        times, ages = np.array([each[:2] for each in self.results]).T
        looks = np.arange(start, self.clock.time, 0.005)
        taken = np.maximum.accumulate(times - ages)[np.searchsorted(times, looks) - 1]
        return float(np.mean(looks - taken))

    def findings(self, kind):
        return [(x.machine, x.message) for x in self.allocator.status.findings if x.kind == kind]

    def load_seconds(self, worker):
        if worker.job.action == "load" and not worker.loaded:
            self.starts.append(worker.machine)
        return 0.0 if worker.loaded else self.load

    def run(self, worker, arguments):
        seconds, result = super().run(worker, arguments)
        ailment, stamp = (
            self.ailments.get(worker.machine, 1),
            codec.decode(arguments[0]).header.stamp,
        )
        is_bad = any(a <= stamp.sec + stamp.nanosec / 1e9 < b for a, b in self._bad)
        if is_bad or ailment == "raises" or worker.pid in self.poisoned:
            return 0.001, None
        return math.inf if ailment == "hangs" else seconds * ailment * self.spread(), result
