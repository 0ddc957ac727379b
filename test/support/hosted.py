"""One algorithm's real worker and node, with no fleet around them."""

import contextlib
import math
from pathlib import Path

from harness import until

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe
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


class Hosted:
    def __init__(self, keys):
        algorithm = loads(f"algorithms: {{it: {{{keys}}}}}", live=True).algorithms["it"]
        self.loop = Loop()
        recipe = Recipe(algorithm, Path(__file__).parent, ROS_STAGE)
        self.pool = WorkerPool({"it": recipe}, self.loop, max_queue=8, memory=math.inf)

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
