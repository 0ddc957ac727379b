"""Values as they travel: MessagePack, with extensions for arrays and ROS messages. Never pickle."""

from __future__ import annotations

import array
from typing import Any

import msgpack
import numpy as np

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob

NDARRAY, MESSAGE, ARRAY = 1, 2, 3
DEEPEST = 32
_NUMBER_KINDS = "biufc"


def encode(value: Any) -> bytes:
    try:
        blob = _pack(value)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise PayloadError(
            f"{error}; use None, numbers, text, bytes, lists, dicts, numpy arrays or ROS messages"
        ) from None
    if len(blob) > MAX_PAYLOAD:
        raise PayloadError(f"{len(blob)} bytes are over the limit of {MAX_PAYLOAD}")
    return blob


def decode(blob: Blob) -> Any:
    try:
        return _unpack(blob)
    except (TypeError, ValueError, RecursionError, msgpack.UnpackException) as error:
        raise PayloadError(f"a value is malformed: {error or type(error).__name__}") from None


def dict_head(size: int) -> bytes:
    """An encoded dict is this, and then each key and value, encoded."""
    return msgpack.Packer().pack_map_header(size)


def _pack(value: Any) -> bytes:
    return msgpack.packb(value, default=_extend)


def _unpack(blob: Blob, depth: int = 0) -> Any:
    if depth > DEEPEST:
        raise ValueError("it is nested too deeply")
    return msgpack.unpackb(
        blob, ext_hook=lambda code, data: _restore(code, data, depth), strict_map_key=False
    )


def _extend(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMBER_KINDS:
        return msgpack.ExtType(NDARRAY, _pack((value.dtype.str, value.shape, value.tobytes())))
    if isinstance(value, array.array):
        return msgpack.ExtType(ARRAY, _pack((value.typecode, value.tobytes())))
    if ros_data.is_message(value):
        name = ros_data.type_name(type(value))
        return msgpack.ExtType(MESSAGE, _pack((name, ros_data.fields(value))))
    raise TypeError(f"a value of type {type(value).__name__} cannot travel")


def _restore(code: int, data: bytes, depth: int) -> Any:
    parts = _unpack(data, depth + 1)
    if code == NDARRAY:
        dtype, shape, content = parts
        if np.dtype(dtype).kind not in _NUMBER_KINDS:
            raise ValueError("an array does not hold numbers")
        return np.frombuffer(content, dtype).reshape(shape).copy()
    if code == ARRAY:
        return array.array(*parts)
    if code == MESSAGE:
        name, fields = parts
        return ros_data.to_message(ros_data.interface(name), fields)
    raise ValueError(f"extension {code} is unknown")
