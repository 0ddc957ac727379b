"""One of a robot's own programs: an ordinary rclpy node on ROS's default settings, with a `Client`.

It sends the time on the topics `near` and `far` and in calls, and prints each that comes back.
On SIGUSR1 it makes a second `Client`.
"""

from __future__ import annotations

import contextlib
import functools
import signal
import sys
import threading
import time

import rclpy
from rclpy.node import Node
from std_msgs.msg import String

from roboalloc_ros.errors import RequestError
from roboalloc_ros.examples.camera.spinning import run_quietly
from roboalloc_ros.nodes.client import Client

NEAR, FAR, CALL, LATER_CALL = "near", "far", "call", "later_call"
_PAUSE_SECONDS = 0.1  # the resolution of the figures
_CALL_SECONDS = 1.0  # short, so that a lost call does not hide when the next could succeed


def _now(name: str) -> String:
    return String(data=f"{name} {time.monotonic()}")


def _note(way: str, message: String) -> None:
    sys.stdout.write(f"back {way} {message.data} {time.monotonic()}\n")
    sys.stdout.flush()


def _keep_sending(node: Node, topic: str) -> None:
    publisher = node.create_publisher(String, topic, 10)
    node.create_timer(_PAUSE_SECONDS, lambda: publisher.publish(_now(node.get_name())))
    node.create_subscription(String, f"{topic}_back", functools.partial(_note, topic), 10)


def _keep_calling(client: Client, name: str, way: str) -> None:
    while rclpy.ok():
        with contextlib.suppress(RequestError):
            answer = client.run({FAR: _now(name)}, task=FAR, timeout=_CALL_SECONDS)
            _note(way, answer.results[FAR])
        time.sleep(_PAUSE_SECONDS)


def main(name: str, robot: str, namespace: str) -> None:
    node = rclpy.create_node(name, namespace=namespace)
    for topic in (NEAR, FAR):
        _keep_sending(node, topic)

    def call(way: str) -> None:
        arguments = (Client(node, robot), name, way)
        threading.Thread(target=_keep_calling, args=arguments, daemon=True).start()

    call(CALL)
    signal.signal(signal.SIGUSR1, lambda *_: call(LATER_CALL))
    rclpy.spin(node)


if __name__ == "__main__":
    run_quietly(lambda: main(*sys.argv[1:]))
