"""Code with state that can move: a node that keeps it in a folder, and a class."""

import contextlib
import json
import sys
from pathlib import Path


class Keeper:
    """Answers each message with its x, and the sum of all so far."""

    def __init__(self):
        self._total = 0.0

    def __call__(self, message):
        self._total += message.point.x
        return {"point": {"x": message.point.x, "y": self._total}}

    def get_state(self):
        return {"total": self._total}

    def set_state(self, state):
        self._total = state["total"]


def main(file):
    """As Keeper. It latches its file's name, and on a timer publishes on a topic that it takes."""
    import rclpy
    from geometry_msgs.msg import Point, PointStamped
    from rclpy.executors import ExternalShutdownException
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import String

    rclpy.init()
    node, keeper, heard = rclpy.create_node("keeper"), Keeper(), []
    if file.exists():
        keeper.set_state(json.loads(file.read_text()))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_publisher(String, "/map", latched).publish(String(data=str(file)))
    totals, both = (
        node.create_publisher(PointStamped, "/out", 10),
        node.create_publisher(Point, "/both", 10),
    )

    def tick():
        # Its own come back once, as they do by itself. z counts those that came again.
        both.publish(
            Point(
                x=node.get_clock().now().nanoseconds + 0.0,
                y=float(-1.0 in heard),
                z=float(len(heard) - len(set(heard))),
            )
        )

    node.create_subscription(
        PointStamped,
        "/in",
        lambda x: totals.publish(PointStamped(point=Point(**keeper(x)["point"]))),
        2,
    )
    node.create_subscription(Point, "/both", lambda message: heard.append(message.x), 100)
    node.create_timer(0.1, tick)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        try:
            rclpy.spin(node)
        except Exception:
            if rclpy.ok():
                raise
    file.write_text(json.dumps(keeper.get_state()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
