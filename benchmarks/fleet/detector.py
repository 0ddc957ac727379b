"""An ordinary topic node that computes for a set time, and can be silent on most frames."""

from __future__ import annotations

from geometry_msgs.msg import Point
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from benchmarks.fleet.workload import keep_busy
from roboalloc_ros.examples.camera.spinning import run_quietly, spin


class Detector(Node):
    """Finds something in a frame whose first byte is below `limit`.

    Its result has no stamp. It holds that byte, and the number of frames that the node has seen.
    """

    def __init__(self) -> None:
        super().__init__("detector")
        self._seconds = self.declare_parameter("seconds", 0.0).value
        self._limit = self.declare_parameter("limit", 256).value
        self._seen = 0
        self._found = self.create_publisher(Point, "found", 10)
        self.create_subscription(Image, "image", self._look, qos_profile_sensor_data)

    def _look(self, image: Image) -> None:
        keep_busy(self._seconds)
        self._seen += 1
        if image.data[0] < self._limit:
            self._found.publish(Point(x=float(image.data[0]), y=float(self._seen)))


if __name__ == "__main__":
    run_quietly(lambda: spin(Detector()))
