"""Values as they travel: MessagePack, with extensions for arrays and ROS messages. Never pickle."""

from __future__ import annotations

import array
from typing import Any

import msgpack
import numpy as np

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import ros_data, splicing
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob

NDARRAY, MESSAGE, ARRAY = 1, 2, 3
DEEPEST = 32
_NUMBER_KINDS = "biufc"


def encode(value: Any) -> bytes:
    return b"".join(encoded_pieces(value))


def encoded_pieces(value: Any) -> list[Blob]:
    """Large buffers are not copied, so use the pieces before the value can change."""
    try:
        pieces = _pieces(value)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise PayloadError(
            f"{error}; use None, numbers, text, bytes, lists, dicts, numpy arrays or ROS messages"
        ) from None
    if (size := sum(map(len, pieces))) > MAX_PAYLOAD:
        raise PayloadError(f"{size} bytes are over the limit of {MAX_PAYLOAD}")
    return pieces


def decode(blob: Blob) -> Any:
    try:
        return _unpack(blob)
    except (TypeError, ValueError, LookupError, RecursionError, msgpack.UnpackException) as error:
        raise PayloadError(f"a value is malformed: {error or type(error).__name__}") from None


def dict_head(size: int) -> bytes:
    """An encoded dict is this, and then each key and value, encoded."""
    return msgpack.Packer().pack_map_header(size)


def _pieces(value: Any) -> list[Blob]:
    return splicing.pieces_of(value, _extend)


def _unpack(blob: Blob, depth: int = 0, as_bytes: Any = bytes) -> Any:
    if depth > DEEPEST:
        raise ValueError("it is nested too deeply")
    return splicing.unpacked(blob, lambda code, data: _restore(code, data, depth), as_bytes)


def _extend(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return value.item()
    if type(value).__name__ == "MaskedArray":
        raise TypeError("a masked array would lose its mask")
    if isinstance(value, np.ndarray) and _holds_numbers(value.dtype):
        is_flat = type(value) is np.ndarray and value.flags.c_contiguous and value.size
        content = splicing.binary(
            value.reshape(-1).view(np.uint8).data if is_flat else value.tobytes()
        )
        return splicing.extension(NDARRAY, _pieces((_spelt(value.dtype), value.shape, content)))
    if isinstance(value, array.array):
        content = splicing.binary(memoryview(value) if value.typecode == "B" else value.tobytes())
        return splicing.extension(ARRAY, _pieces((value.typecode, content)))
    if ros_data.is_message(value):
        name = ros_data.type_name(type(value))
        return splicing.extension(MESSAGE, _pieces((name, ros_data.fields(value))))
    raise TypeError(f"a value of type {type(value).__name__} cannot travel")


def _restore(code: int, data: Blob, depth: int) -> Any:
    parts = _unpack(data, depth + 1, bytes if code == MESSAGE else memoryview)
    if code == NDARRAY:
        dtype, shape, content = parts
        if not _holds_numbers(np.dtype(dtype)):
            raise ValueError("an array does not hold numbers")
        return np.frombuffer(content, dtype).reshape(shape).copy()
    if code == ARRAY:
        typecode, content = parts
        (numbers := array.array(typecode)).frombytes(content)
        return numbers
    if code == MESSAGE:
        name, fields = parts
        return ros_data.to_message(ros_data.interface(name), fields)
    raise ValueError(f"extension {code} is unknown")


def _holds_numbers(dtype: np.dtype[Any]) -> bool:
    """Records of numbers count, since sensor_msgs_py reads a point cloud as those."""
    types = [dtype[name].base for name in dtype.names] if dtype.names else [dtype]
    return all(each.kind in _NUMBER_KINDS for each in types)


def _spelt(dtype: np.dtype[Any]) -> Any:
    """As np.dtype takes it."""
    if not (dtype.names and dtype.fields):
        return f"{dtype.shape}{dtype.base.str}" if dtype.shape else dtype.str
    formats = [_spelt(dtype[name]) for name in dtype.names]
    offsets = [dtype.fields[name][1] for name in dtype.names]
    return {
        "names": dtype.names,
        "formats": formats,
        "offsets": offsets,
        "itemsize": dtype.itemsize,
    }


NO_RESULT = encode(None)
"""What an algorithm gives when it has nothing for a frame."""
