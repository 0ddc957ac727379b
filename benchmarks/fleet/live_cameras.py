"""Cameras in the benchmark's own process, which keep every result as it came."""

import contextlib
import heapq
import random
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from benchmarks.fleet.workload import picture
from roboalloc_ros.fleet.wire.ros_data import stamp_of
from roboalloc_ros.nodes.private import PrivateNode

FRAME_BYTES = 30_000  # as a small JPEG


class TimedAnswer(NamedTuple):
    """Times are on the monotonic clock."""

    taken: float
    came: float
    x: float
    y: float


def frames_due(cameras: int, period: float, spread: float, over: threading.Event) -> Iterator[int]:
    """The number of each camera, as its frame is due. They take turns within the period.

    With a `spread`, periods vary by that share of one, so that cameras meet in every phase.
    """
    chance, began = random.Random(0), time.monotonic()
    phases = (chance.random() if spread else number / cameras for number in range(cameras))
    due = sorted((began + period * phase, number) for number, phase in enumerate(phases))
    while not over.wait(max(due[0][0] - time.monotonic(), 0)):
        when, number = due[0]
        yield number
        after = max(when, time.monotonic() - period)
        heapq.heapreplace(due, (after + period * chance.gauss(1, spread), number))


@contextlib.contextmanager
def filming(
    robots: Sequence[str], period: float, spread: float = 0.0
) -> Iterator[dict[str, list[TimedAnswer]]]:
    """Each robot publishes `image` and hears `result`."""
    results: dict[str, list[TimedAnswer]] = {robot: [] for robot in robots}
    over, frame = threading.Event(), Image()
    frame.data.frombytes(picture(FRAME_BYTES))

    def listen(robot: str) -> Any:
        def keep(x: Any) -> None:
            results[robot].append(
                TimedAnswer(stamp_of(x) / 1e9, time.monotonic(), x.point.x, x.point.y)
            )

        private.spinner.subscribe(PointStamped, f"/{robot}/result", keep, 10)
        return private.node.create_publisher(Image, f"/{robot}/image", qos_profile_sensor_data)

    def film() -> None:
        for number in frames_due(len(robots), period, spread, over):
            stamp = frame.header.stamp
            stamp.sec, stamp.nanosec = divmod(time.monotonic_ns(), 10**9)
            publishers[number].publish(frame)

    with contextlib.closing(PrivateNode("cameras")) as private:
        publishers, thread = list(map(listen, robots)), threading.Thread(target=film)
        thread.start()
        try:
            yield results
        finally:
            over.set()
            thread.join()
