"""When a worker counts as hung, on a clock that the test moves."""

import math
from functools import partial
from types import SimpleNamespace

import pytest
from virtual_network import VirtualLoop

from benchmarks.fleet.simulated.workers import SimulatedWorker
from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.workers.jobs import RUN, Job
from roboalloc_ros.fleet.workers.stages import Recipe


class Timed:
    """Its workers load for `load_seconds`, and a run takes what its caller says."""

    def __init__(self, timeout, load_seconds=0.0):
        loop = VirtualLoop()
        self.clock = loop.clock
        self.clock.run(1)
        recipes = {"it": Recipe(Algorithm("it", run="m:f", timeout=timeout))}
        code = SimpleNamespace(
            load_seconds=lambda _: load_seconds, run=lambda _, x: (float(x[0]), b"")
        )
        self._pool = WorkerPool(recipes, loop, 8, math.inf, partial(SimulatedWorker, code, "fog"))

    def run(self, seconds):
        """Its code, and how long that took."""
        began, outcomes = self.clock.time, []
        self._pool.submit(Job("it", RUN, [str(seconds)], outcomes.append, began + 1))
        self.clock.run(1000, until=lambda: outcomes)
        return outcomes[0].code, round(self.clock.time - began)


@pytest.mark.parametrize("timeout", [1, None])
def test_loading_and_the_first_run_may_each_take_two_minutes(timeout):
    assert Timed(timeout, load_seconds=119).run(119) == ("ok", 238)
    assert Timed(timeout).run(math.inf) == ("worker_lost", 120)
    assert Timed(timeout, load_seconds=math.inf).run(0) == ("unable", 125)


def test_later_workers_are_held_to_what_a_first_run_has_taken_and_get_more_each_time():
    workers = Timed(timeout=1)
    assert [workers.run(2), workers.run(2)] == [("ok", 2), ("worker_lost", 1)]
    assert [workers.run(10), workers.run(10)] == [("worker_lost", 7), ("ok", 10)]
