"""An ordinary node that answers each frame with its parameter `gain`."""

import rclpy
from geometry_msgs.msg import Point, PointStamped
from sensor_msgs.msg import Image

from roboalloc_ros.examples.camera.spinning import run_quietly, spin


def main() -> None:
    node = rclpy.create_node("gain")
    node.declare_parameter("gain", 0.0)
    results = node.create_publisher(PointStamped, "/out", 1)

    def answer(frame: Image) -> None:
        gain = node.get_parameter("gain").value
        results.publish(PointStamped(header=frame.header, point=Point(x=gain)))

    node.create_subscription(Image, "/in", answer, 1)
    spin(node)


if __name__ == "__main__":
    run_quietly(main)
