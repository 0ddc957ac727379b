"""The yardstick: a bare rclpy service echo, with ROS's own executor and default settings."""

from __future__ import annotations

import array
import sys
import time
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from roboalloc.msg import Value
from roboalloc.srv import Run

_SECONDS = 60.0


def _echo(request: Any, response: Any) -> Any:
    response.results = request.inputs
    return response


def main(role: str) -> None:
    """The client reads a size and a count from each line, and prints the seconds of each call."""
    rclpy.init()
    node, executor = rclpy.create_node(role), SingleThreadedExecutor()
    executor.add_node(node)
    if role == "server":
        node.create_service(Run, "echo", _echo)
        while rclpy.ok():
            executor.spin_once(timeout_sec=0.5)
        return
    client = node.create_client(Run, "echo")
    client.wait_for_service(_SECONDS)
    time.sleep(1)
    for line in sys.stdin:
        size, calls = map(int, line.split())
        payload, times = bytes(size), []
        for _ in range(calls):
            began = time.perf_counter()
            future = client.call_async(Run.Request(inputs=[Value(data=array.array("B", payload))]))
            executor.spin_until_future_complete(future, _SECONDS)
            assert len(future.result().results[0].data) == size
            times.append(time.perf_counter() - began)
        print(*times, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
