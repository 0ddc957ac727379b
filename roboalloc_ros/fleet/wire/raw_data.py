"""The `data` of images and point clouds: bytes that stand for wider numbers."""

from __future__ import annotations

import array
import re
from typing import Any

import numpy as np

IMAGE, CLOUD = "sensor_msgs/msg/Image", "sensor_msgs/msg/PointCloud2"

_BY_BITS = re.compile(r"(8|16|32|64)([USF])C\d*")
_KINDS = {"U": "u", "S": "i", "F": "f"}
_POINT_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))


def as_data(title: str, message: Any, given: Any) -> Any:
    """What `data` should hold for an array. `message` has its other fields. Raises ValueError."""
    if not isinstance(given, np.ndarray | array.array):
        return given
    values = np.asarray(given)
    if values.dtype == np.uint8:
        return given
    wanted = (
        _pixel_type(message.encoding, values) if title == IMAGE else _point_type(message, values)
    )
    is_wanted = values.dtype.newbyteorder("=") == wanted.newbyteorder("=")
    lists_bytes = values.dtype.kind in "iu" and values.size == _size(title, message)
    if wanted == np.uint8 or (lists_bytes and not (is_wanted and title == IMAGE)):
        return given
    if not is_wanted:
        stated = f"'{message.encoding}'" if title == IMAGE else "its 'fields'"
        raise ValueError(f"the array has {values.dtype}, and {stated} means {wanted}; convert it")
    if _size(title, message) not in (0, values.nbytes):
        raise ValueError(_misfit(title, message, values.nbytes))
    return values.astype(wanted.newbyteorder(">" if message.is_bigendian else "<")).tobytes()


def doubt_about_data(title: str, message: Any) -> str:
    """For a message that its maker filled. rclpy cuts each number of an array to a byte."""
    is_short = title in (IMAGE, CLOUD) and 0 < len(message.data) < _size(title, message)
    advice = "; give the array's tobytes(), or return a dict of the fields"
    return _misfit(title, message, len(message.data)) + advice if is_short else ""


def _size(title: str, message: Any) -> int:
    """In bytes; 0 if the message does not say."""
    if title == IMAGE:
        return message.height * message.step
    return message.height * (message.row_step or message.width * message.point_step)


def _misfit(title: str, message: Any, size: int) -> str:
    return f"its data has {size} bytes, and its height and step ask for {_size(title, message)}"


def _pixel_type(encoding: str, values: np.ndarray) -> np.dtype[Any]:
    if by_bits := _BY_BITS.fullmatch(encoding):
        return np.dtype(f"{_KINDS[by_bits[2]]}{int(by_bits[1]) // 8}")
    if not encoding and values.dtype != int:
        raise ValueError(f"an array of {values.dtype} needs an 'encoding'")
    return np.dtype("u2" if encoding.endswith("16") else "u1")


def _point_type(message: Any, values: np.ndarray) -> np.dtype[Any]:
    """The one type of all its fields. Records, or a packed colour, may mix several."""
    types = {_POINT_TYPES.get(each.datatype, "u1") for each in message.fields}
    return np.dtype(types.pop()) if len(types) == 1 and not values.dtype.names else values.dtype
