"""Ordinary rclpy nodes on ROS's default settings: a camera, and the detector that one would write.

The camera plays frames from a .npy file, and prints when each result came and its age.
"""

from __future__ import annotations

import io
import itertools
import sys
import time
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PointStamped
from PIL import Image as Picture
from rclpy.node import Node
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Image

from roboalloc_ros.examples.camera.spinning import run_quietly
from roboalloc_ros.examples.vision.footage import as_message
from roboalloc_ros.fleet.wire.ros_data import interface, stamp_of

RATE, DETECTOR_SECONDS = 15.0, 0.03
_JPEG_QUALITY = 90
_KINDS = {"raw": Image, "jpeg": CompressedImage}
_QOS = {"sensor": qos_profile_sensor_data, "reliable": QoSProfile(depth=5)}


def _as_jpeg(pixels: np.ndarray) -> CompressedImage:
    file, message = io.BytesIO(), CompressedImage(format="jpeg")
    Picture.fromarray(pixels).save(file, "JPEG", quality=_JPEG_QUALITY)
    message.data.frombytes(file.getvalue())
    return message


def _film(node: Node, coding: str, qos: str, path: str, result_type: str, rate: str) -> None:
    frames = itertools.cycle(np.load(path, mmap_mode="r"))
    images = node.create_publisher(_KINDS[coding], "image", _QOS[qos])

    def take_picture() -> None:
        stamp = node.get_clock().now().to_msg()
        image = (_as_jpeg if coding == "jpeg" else as_message)(next(frames))
        image.header.stamp = stamp
        images.publish(image)

    def note(found: Any) -> None:
        print("result", time.monotonic(), (time.time_ns() - stamp_of(found)) / 1e9, flush=True)

    node.create_timer(1 / float(rate), take_picture)
    node.create_subscription(interface(result_type), "found", note, 10)


def _detect(node: Node, coding: str, qos: str) -> None:
    results = node.create_publisher(PointStamped, "found", 10)

    def look(image: Any) -> None:
        if coding == "jpeg":
            Picture.open(io.BytesIO(image.data)).load()
        time.sleep(DETECTOR_SECONDS)
        results.publish(PointStamped(header=image.header))

    node.create_subscription(_KINDS[coding], "image", look, _QOS[qos])


def main(role: str, robot: str, *options: str) -> None:
    node = rclpy.create_node(role, namespace=robot)
    if role == "camera":
        _film(node, *options)
    else:
        _detect(node, *options)
    rclpy.spin(node)


if __name__ == "__main__":
    run_quietly(lambda: main(*sys.argv[1:]))
