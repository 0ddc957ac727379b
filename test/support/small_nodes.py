"""Ordinary ROS nodes, one for each trait of real ones: `python3 small_nodes.py Plain`.

Unless it says otherwise, a node takes a PointStamped on /in, and answers on /out with twice its x.
"""

import queue
import sys
import threading
import time
import zlib

import rclpy
from geometry_msgs.msg import Point, PointStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionServer, CancelResponse
from rclpy.executors import MultiThreadedExecutor
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from roboalloc.action import ExampleCount
from sensor_msgs.msg import Image

from roboalloc_ros.examples.camera.spinning import run_quietly, spin

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def answer(frame, x, y=0.0):
    return PointStamped(header=frame.header, point=Point(x=float(x), y=float(y)))


class Plain(Node):
    def __init__(self, **options):
        super().__init__("plain", **options)
        self.declare_parameter("gain", 2.0)
        self.out = self.create_publisher(PointStamped, "/out", 1)
        self.frames = self.create_subscription(PointStamped, "/in", self.take, 1)

    def take(self, frame):
        self.out.publish(answer(frame, self.get_parameter("gain").value * frame.point.x))


class Talker(Plain):
    """Warns twice a second, shows each frame on /debug, and refuses a negative gain."""

    def __init__(self):
        super().__init__()
        self.debug = self.create_publisher(Point, "/debug", 1)
        self.add_on_set_parameters_callback(
            lambda new: SetParametersResult(
                successful=new[0].value >= 0, reason="no gain below zero"
            )
        )

    def take(self, frame):
        self.get_logger().warning("the lens is dirty", throttle_duration_sec=0.5)
        self.debug.publish(frame.point)
        super().take(frame)


class Detector(Node):
    """Silent unless x is even, with no stamp on its results, and best effort.

    It waits as for a GPU: no thread of it shows as busy.
    """

    def __init__(self):
        super().__init__("detector")
        self.out = self.create_publisher(Point, "/out", qos_profile_sensor_data)
        self.create_subscription(PointStamped, "/in", self.take, qos_profile_sensor_data)

    def take(self, frame):
        threading.Event().wait(frame.point.x / 500)
        self.detect(frame)

    def detect(self, frame):
        if frame.point.x % 2 == 0:
            self.out.publish(Point(x=2 * frame.point.x))


class Threaded(Detector):
    """Its callback only hands the frame to a thread."""

    def __init__(self):
        super().__init__()
        self.frames = queue.SimpleQueue()
        threading.Thread(target=self.work, daemon=True).start()

    def take(self, frame):
        self.frames.put(frame)

    def work(self):
        while frame := self.frames.get():
            time.sleep(0.03)
            self.detect(frame)


class SlowStarting(Node):
    """Waits as for a download, for longer than a node may be idle, and only then subscribes."""

    def __init__(self):
        super().__init__("slow")
        time.sleep(14)
        out = self.create_publisher(PointStamped, "/out", 1)
        self.create_subscription(PointStamped, "/in", lambda x: out.publish(answer(x, 1)), 1)


class Lazy(Plain):
    """Subscribes only while somebody listens."""

    def __init__(self):
        super().__init__()
        self.destroy_subscription(self.frames)
        self.timer = self.create_timer(0.05, self.look)

    def look(self):
        if self.out.get_subscription_count():
            self.create_subscription(PointStamped, "/in", self.take, 1)
            self.timer.cancel()


class Tracker(Plain):
    """Answers with the sum of every x so far, and their number."""

    total = count = 0

    def take(self, frame):
        self.total, self.count = self.total + frame.point.x, self.count + 1
        self.out.publish(answer(frame, self.total, self.count))


class Mapper(Plain):
    """Adds the x of a latched /map, and tells on /maps how many of those it has had."""

    offset = maps = 0

    def __init__(self):
        super().__init__()
        self.told = self.create_publisher(PointStamped, "/maps", 1)
        self.create_subscription(PointStamped, "/map", self.take_map, LATCHED)

    def take_map(self, message):
        self.offset, self.maps = message.point.x, self.maps + 1

    def take(self, frame):
        self.out.publish(answer(frame, frame.point.x + self.offset))
        self.told.publish(answer(frame, self.maps))


class Checksum(Node):
    """Takes an Image, as best effort, and answers with the checksum of its pixels."""

    def __init__(self):
        super().__init__("checksum")
        self.out = self.create_publisher(PointStamped, "/out", 1)
        self.create_subscription(Image, "/in", self.take, qos_profile_sensor_data)

    def take(self, image):
        self.out.publish(answer(image, zlib.crc32(image.data)))


class Managed(LifecycleNode):
    """Reads its parameter as it is configured. It refuses to be, for a gain of 0."""

    def __init__(self):
        super().__init__("managed")
        self.declare_parameter("gain", 2.0)

    def on_configure(self, state):
        gain = self.get_parameter("gain").value
        self.out = self.create_lifecycle_publisher(PointStamped, "/out", 1)
        self.create_subscription(
            PointStamped, "/in", lambda f: self.out.publish(answer(f, gain * f.point.x)), 1
        )
        return TransitionCallbackReturn.SUCCESS if gain else TransitionCallbackReturn.FAILURE


class SelfStarting(Managed):
    def __init__(self):
        super().__init__()
        self.trigger_configure()
        self.trigger_activate()


class Recorder(Plain):
    """Answers with how many messages it has had, and the last x of /side. Its queues hold one.

    At a negative x it waits for so many seconds, as for a GPU: no thread of it shows as busy.
    """

    count = side = 0

    def __init__(self):
        super().__init__()
        hasty = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(PointStamped, "/side", self.take_side, hasty)

    def take_side(self, message):
        self.count, self.side = self.count + 1, message.point.x

    def take(self, frame):
        threading.Event().wait(max(-frame.point.x, 0))
        self.count += 1
        self.out.publish(answer(frame, self.count, self.side))


class Behind(Recorder):
    """Answers a frame when the next one comes, with its count and the time that it had then."""

    held = None

    def take(self, frame):
        if self.held:
            self.out.publish(self.held)
        self.held = answer(frame, self.count, self.get_clock().now().nanoseconds / 1e9)


class Surveyor(Plain):
    """Latches a map as it starts. With its first frame it makes a publisher, and uses it at once.

    It takes /both, and answers there too. It wants /odom as well.
    """

    late = None

    def __init__(self, **options):
        super().__init__(**options)
        self.maps = self.create_publisher(Point, "/map", LATCHED)
        self.maps.publish(Point(x=7.0))
        self.both = self.create_publisher(PointStamped, "/both", 10)
        self.create_subscription(PointStamped, "/both", self.take_both, 10)
        self.create_subscription(Point, "/odom", lambda _: None, 1)

    def take(self, frame):
        self.late = self.late or self.create_publisher(Point, "/late", 10)
        self.late.publish(frame.point)

    def take_both(self, message):
        if message.point.x > 0:
            self.both.publish(answer(message, -message.point.x))


class MuteSurveyor(Surveyor):
    """It has no services, so nobody can knock."""

    def __init__(self):
        super().__init__(start_parameter_services=False)


class Counter(Node):
    """The action /count. It says how each goal ends."""

    def __init__(self):
        super().__init__("counter")
        accept = {"cancel_callback": lambda goal: CancelResponse.ACCEPT}
        self.server = ActionServer(self, ExampleCount, "/count", self.count, **accept)

    def count(self, goal):
        numbers = []
        print(f"counting to {goal.request.up_to}")
        while len(numbers) < goal.request.up_to and not goal.is_cancel_requested:
            time.sleep(goal.request.pause_seconds)
            numbers.append(len(numbers) + 1)
        if goal.is_cancel_requested:
            print(f"gave up counting to {goal.request.up_to}")
            goal.canceled()
        else:
            goal.succeed()
        return ExampleCount.Result(numbers=numbers)


def main():
    node = globals()[sys.argv[1]]()
    if isinstance(node, Counter):
        rclpy.spin(node, MultiThreadedExecutor(2))
    spin(node)


if __name__ == "__main__":
    run_quietly(main)
