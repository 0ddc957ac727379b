"""Between ROS messages and the fleet's dataclasses, which share their field names."""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import roboalloc.msg
from rclpy.serialization import deserialize_message
from roboalloc.msg import Packet as PacketMessage
from roboalloc.msg import Value
from roboalloc.srv import Run

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.link.packets import Packet
from roboalloc_ros.fleet.wire import ros_data, validation
from roboalloc_ros.fleet.wire.call_options import notes_on
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply, TraceStep

Record = TypeVar("Record")
_STAMP_OFFSET = 4  # in a serialised message that begins with a header


def checked(kind: type[Record], handler: Callable[[Record], None]) -> Callable[[Any], None]:
    """A subscription's handler that passes on only what is well formed."""
    return lambda message: handler(validation.build(kind, message))


def ros_type(kind: type) -> Any:
    """The message of the same name as the dataclass."""
    return getattr(roboalloc.msg, kind.__name__)


def to_ros(record: Any, kind: Any = None) -> Any:
    """The message of the same name as the dataclass, or of `kind`."""
    message = (kind or ros_type(type(record)))()
    for name, value in vars(record).items():
        if isinstance(value, tuple):
            value = [each if isinstance(each, str) else to_ros(each) for each in value]
        elif dataclasses.is_dataclass(value):
            value = to_ros(value)
        else:
            # An int in a float field would abort the process in C.
            value = type(getattr(message, name))(value)
        setattr(message, name, value)
    return message


def packet_to_ros(packet: Packet) -> PacketMessage:
    message = PacketMessage(
        sender=packet.sender,
        receiver=packet.receiver,
        transfer=packet.transfer,
        offset=packet.offset,
        total=packet.total,
        receipt=packet.receipt,
    )
    return _with_data(message, packet.data)


def packet_from_ros(message: PacketMessage) -> Packet:
    return Packet(
        message.sender,
        message.receiver,
        message.transfer,
        message.offset,
        message.total,
        message.receipt,
        memoryview(message.data),
    )


def values_to_ros(values: Mapping[str, Blob]) -> list[Value]:
    return [value_to_ros(name, [blob]) for name, blob in values.items()]


def value_to_ros(name: str, pieces: Iterable[Blob]) -> Value:
    return _with_data(Value(algorithm=name), *pieces)


def values_from_ros(values: Iterable[Value]) -> dict[str, Blob]:
    return {value.algorithm: memoryview(value.data) for value in values}


def reply_to_ros(reply: Reply) -> Run.Response:
    return Run.Response(
        code=reply.code,
        message=validation.clip(reply.message),
        algorithm=reply.algorithm,
        machine=reply.machine,
        results=values_to_ros({**reply.results, **notes_on(reply.trace)}),
        trace=list(map(_step_to_ros, reply.trace)),
        epoch=reply.epoch,
        attempts=reply.attempts,
        seconds=reply.seconds,
    )


def _step_to_ros(step: TraceStep) -> Any:
    return roboalloc.msg.Step(**{key: x for key, x in vars(step).items() if key != "variant"})


def _with_data(message: Any, *pieces: Blob) -> Any:
    """Fill the array that the message has: assigning to the field would copy it twice more."""
    for piece in pieces:
        message.data.frombytes(piece)
    return message


def stamp_in(raw: bytes, kind: Any) -> int:
    """Without unpacking the frame, where the header comes first."""
    if next(iter(kind.get_fields_and_field_types())) != "header":
        return ros_data.stamp_of(deserialize_message(raw, kind))
    seconds, nanoseconds = struct.unpack_from("<iI" if raw[1] & 1 else ">iI", raw, _STAMP_OFFSET)
    return seconds * 1_000_000_000 + nanoseconds


def message_in(raw: bytes, kind: Any) -> Any:
    try:
        return deserialize_message(raw, kind)
    except (RuntimeError, ValueError, MemoryError):
        raise PayloadError(f"a message is no valid {ros_data.type_name(kind)}") from None
