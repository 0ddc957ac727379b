"""Every value that a ROS message can hold travels unchanged."""

import array
import importlib
import math
import random

import numpy as np
import pytest

from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.wire.codec import decode, encode

PACKAGES = ("test_msgs", "std_msgs", "sensor_msgs", "geometry_msgs", "visualization_msgs")
LETTERS = 'a\x01\x7f \n"ü€\U0001f916'


def floats(dtype):
    limits = np.finfo(dtype)
    edges = [float(each) for each in (limits.max, limits.tiny, limits.smallest_subnormal)]
    return [sign * each for each in (*edges, 0.0, math.inf, math.nan, 0.25) for sign in (1, -1)]


def whole_numbers(dtype):
    limits = np.iinfo(dtype)
    return [limits.min, limits.min + 1, 0, 1, limits.max // 2 + 1, limits.max - 1, limits.max]


EDGES = {
    **{f"{u}int{b}": whole_numbers(f"{u}int{b}") for u in ("", "u") for b in (8, 16, 32, 64)},
    "float": floats("f4"),
    "double": floats("f8"),
    "boolean": [False, True],
    "octet": [b"\0", b"\x7f", b"\x80", b"\xff"],
}


class Maker:
    """Reads the types from rosidl's own description. `kinds` has those that it has met."""

    def __init__(self, seed):
        self.chance, self.kinds = random.Random(seed), set()

    def message(self, kind):
        message = kind()
        for name, slot in zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True):
            value, blank = self.value(slot), getattr(message, name)
            if isinstance(blank, array.array):
                value = array.array(blank.typecode, value)
            elif isinstance(blank, np.ndarray):
                value = np.array(value, blank.dtype)
            setattr(message, f"_{name}", value)
        return message

    def value(self, slot):
        self.kinds.add(getattr(slot, "typename", type(slot).__name__))
        most = getattr(slot, "maximum_size", None)
        if hasattr(slot, "value_type"):
            count = getattr(slot, "size", None) or self.chance.choice((0, 1, most or 2))
            return [self.value(slot.value_type) for _ in range(count)]
        if hasattr(slot, "namespaces"):
            return self.message(
                getattr(importlib.import_module(".".join(slot.namespaces)), slot.name)
            )
        if hasattr(slot, "typename"):
            return self.chance.choice(EDGES[slot.typename])
        if most:
            return self.chance.choice(("", "x" * most, "ü" * (most // 2)))
        return "".join(self.chance.choices(LETTERS, k=self.chance.randrange(4)))


def spelt(value):
    """With the types of all values, and the signs of zeros and of NaNs."""
    if ros_data.is_message(value):
        return type(value), {name: spelt(each) for name, each in ros_data.fields(value).items()}
    if isinstance(value, list):
        return [spelt(each) for each in value]
    if isinstance(value, array.array | np.ndarray):
        return type(value), np.asarray(value).dtype, value.tobytes()
    return type(value), np.float64(value).tobytes() if isinstance(value, float) else value


def all_types():
    from test_msgs.action import Fibonacci, NestedMessage
    from test_msgs.srv import Arrays

    modules = [importlib.import_module(f"{package}.msg") for package in PACKAGES]
    messages = [x for m in modules for x in vars(m).values() if hasattr(x, "SLOT_TYPES")]
    parts = [
        getattr(a, p) for a in (Fibonacci, NestedMessage) for p in ("Goal", "Result", "Feedback")
    ]
    return [*messages, *parts, Arrays.Request, Arrays.Response]


@pytest.mark.parametrize("seed", range(3))
def test_messages_of_every_kind_of_field_come_back_the_same(ros, seed):
    pytest.importorskip("test_msgs")
    from rclpy.serialization import deserialize_message, serialize_message

    def through_ros(message):
        return spelt(deserialize_message(serialize_message(message), type(message)))

    maker = Maker(seed)
    for kind in all_types():
        message = maker.message(kind)
        back = decode(encode(message))
        assert spelt(back) == spelt(message)
        assert spelt(ros_data.to_message(kind, decode(encode(ros_data.fields(message))))) == spelt(
            message
        )
        assert through_ros(back) == through_ros(message)
    shapes = {"Array", "BoundedSequence", "UnboundedSequence", "NamespacedType"}
    assert maker.kinds == {*EDGES, *shapes, "BoundedString", "UnboundedString", "UnboundedWString"}
