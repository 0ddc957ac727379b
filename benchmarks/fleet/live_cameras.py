"""Cameras in the benchmark's own process, which keep every result as it came."""

import contextlib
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

_FRAME_BYTES = 30_000  # as a small JPEG


class TimedAnswer(NamedTuple):
    """Times are on the monotonic clock."""

    taken: float
    came: float
    x: float
    y: float


@contextlib.contextmanager
def filming(robots: Sequence[str], period: float) -> Iterator[dict[str, list[TimedAnswer]]]:
    """Each robot publishes `image` and hears `result`. They take turns within the period."""
    results: dict[str, list[TimedAnswer]] = {robot: [] for robot in robots}
    over, frame = threading.Event(), Image()
    frame.data.frombytes(picture(_FRAME_BYTES))

    def listen(robot: str) -> Any:
        def keep(x: Any) -> None:
            results[robot].append(
                TimedAnswer(stamp_of(x) / 1e9, time.monotonic(), x.point.x, x.point.y)
            )

        private.spinner.subscribe(PointStamped, f"/{robot}/result", keep, 10)
        return private.node.create_publisher(Image, f"/{robot}/image", qos_profile_sensor_data)

    def film() -> None:
        step = period / len(robots)
        while not over.wait(step - time.monotonic() % step):
            stamp = frame.header.stamp
            stamp.sec, stamp.nanosec = divmod(time.monotonic_ns(), 10**9)
            publishers[int(time.monotonic() / step) % len(robots)].publish(frame)

    with contextlib.closing(PrivateNode("cameras")) as private:
        publishers, thread = list(map(listen, robots)), threading.Thread(target=film)
        thread.start()
        try:
            yield results
        finally:
            over.set()
            thread.join()
