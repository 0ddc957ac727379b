"""When a worker counts as hung, on a clock that the test moves."""

import math
import threading

import pytest
from virtual_network import VirtualLoop

from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.workers.jobs import LOAD, RUN, Job
from roboalloc_ros.fleet.workers.pool import WorkerPool
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker


class Timed:
    """Its workers load for `load_seconds`, and a run takes what its caller says."""

    def __init__(self, timeout, load_seconds=0.0):
        self.loop = loop = VirtualLoop()
        loop.time = 1.0

        class TimedWorker(Worker):
            def __init__(self, recipe, loop, replied, exited):
                self.recipe, self.gone, self._replied = recipe, threading.Event(), replied
                self.stop = self.gone.set

            def send(self, action, arguments):
                seconds = load_seconds if action == LOAD else float(arguments[0])
                loop.later(seconds, lambda: self._replied(self, {"code": "ok"}, []))

        recipes = {"it": Recipe(Algorithm("it", run="m:f", timeout=timeout))}
        self._pool = WorkerPool(recipes, loop, 8, math.inf, TimedWorker)

    def run(self, seconds):
        """Its code, and how long that took."""
        began, job = self.loop.time, lambda done: Job("it", RUN, [str(seconds)], done, began + 1)
        outcome = self.loop.await_call(lambda done: self._pool.submit(job(done)), 1000)
        return outcome.code, round(self.loop.time - began)


@pytest.mark.parametrize("timeout", [1, None])
def test_loading_and_the_first_run_may_each_take_two_minutes(timeout):
    assert Timed(timeout, load_seconds=119).run(119) == ("ok", 238)
    assert Timed(timeout).run(math.inf) == ("worker_lost", 120)
    assert Timed(timeout, load_seconds=math.inf).run(0) == ("unable", 125)


def test_later_workers_are_held_to_what_a_first_run_has_taken_and_get_more_each_time():
    workers = Timed(timeout=1)
    assert [workers.run(2), workers.run(2)] == [("ok", 2), ("worker_lost", 1)]
    assert [workers.run(10), workers.run(10)] == [("worker_lost", 7), ("ok", 10)]
