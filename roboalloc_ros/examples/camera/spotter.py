"""An ordinary topic node, as a team would have it already. It knows nothing of any fleet."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image

from roboalloc_ros.examples.camera.spinning import run_quietly, spin


class Spotter(Node):
    """Takes /image, and publishes on /spot where it is bright, from -1 to 1. Else it is silent."""

    def __init__(self) -> None:
        super().__init__("spotter")
        self._threshold = self.declare_parameter("threshold", 128).value
        self._spots = self.create_publisher(PointStamped, "spot", 10)
        self.create_subscription(Image, "image", self._look, qos_profile_sensor_data)

    def _look(self, image: Image) -> None:
        pixels = np.frombuffer(image.data, np.uint8).reshape(image.height, image.width)
        rows, columns = np.nonzero(pixels >= self._threshold)
        if len(rows):
            x = float(2 * columns.mean() / (image.width - 1) - 1)
            y = float(2 * rows.mean() / (image.height - 1) - 1)
            self._spots.publish(PointStamped(header=image.header, point=Point(x=x, y=y)))


if __name__ == "__main__":
    run_quietly(lambda: spin(Spotter()))
