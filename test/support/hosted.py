"""One algorithm's real worker and node, with no fleet around them."""

import contextlib
import math
import multiprocessing
from multiprocessing.managers import BaseManager
from pathlib import Path

from harness import PATIENCE, until

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes, make_stage
from roboalloc_ros.nodes.support import ROS_STAGE

STAMPED = "geometry_msgs/msg/PointStamped"


def node_keys(trait, result=STAMPED, feed="/in", topic="/out"):
    """The keys of an algorithm for one of `small_nodes`."""
    return (
        f"node: {{command: python3 small_nodes.py {trait}, feed: {{{feed}: input}}, "
        f"result: {{topic: {topic}, type: {result}}}}}"
    )


def point(x, stamp=None):
    from geometry_msgs.msg import Point, PointStamped

    message = PointStamped(point=Point(x=float(x)))
    message.header.stamp.sec = x + 1 if stamp is None else stamp
    return message


def algorithm_of(keys):
    return loads(f"algorithms: {{it: {{{keys}}}}}", live=True).algorithms["it"]


def recipe_of(keys, **more):
    return Recipe(algorithm_of(keys), Path(__file__).parent, ROS_STAGE, **more)


class Hosted:
    def __init__(self, keys):
        self.loop = Loop()
        self.pool = WorkerPool({"it": recipe_of(keys)}, self.loop, max_queue=8, memory=math.inf)

    def outcome(self, value):
        return self.pool.perform("it", jobs.RUN, [codec.encode(value)])

    def run(self, value):
        outcome = self.outcome(value)
        assert (outcome.code, outcome.message, outcome.warning) == ("ok", "", ""), outcome
        return codec.decode(outcome.blobs[0])

    def run_all(self, values, meanwhile=lambda: None):
        """Submits them at once. The result of one that fails is None."""
        outcomes, blobs = [], list(map(codec.encode, values))
        with self.loop.lock:
            for blob in blobs:
                self.pool.submit(jobs.Job("it", jobs.RUN, [blob], outcomes.append))
        meanwhile()
        until(lambda: len(outcomes) == len(blobs), "the results")
        return [codec.decode(each.blobs[0]) if each.blobs else None for each in outcomes]

    def close(self):
        self.loop.close()
        self.pool.close()


def hosted(keys):
    return contextlib.closing(Hosted(keys))


class BareStage:
    """A node's stage with no worker around it. It moves its process into the node's domain."""

    def __init__(self, keys):
        self._stage, self._outputs = make_stage(recipe_of(keys)), []

    def call(self, method, *arguments):
        return getattr(self._stage, method)(*arguments)

    def listen(self):
        self._stage.listen(self._outputs.append)

    def feed(self, pairs):
        """All that the node has published, once it has dealt with these."""
        for source, value in pairs:
            self._stage.feed(source, value)
        self._stage.settle(PATIENCE)
        return self._outputs

    def run(self, value, clock_seconds=0.0):
        notes = RunNotes(clock_seconds=clock_seconds)
        return self._stage.run(self._stage.prepare([value]), notes), notes.late, notes.warning


class _Apart(BaseManager):
    pass


_Apart.register("stage", BareStage)


@contextlib.contextmanager
def bare_stage(keys):
    with _Apart(ctx=multiprocessing.get_context("spawn")) as process:
        stage = process.stage(keys)
        try:
            stage.call("load")
            yield stage
        finally:
            stage.call("close")
