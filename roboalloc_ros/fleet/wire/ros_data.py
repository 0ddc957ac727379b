"""ROS messages as plain data, through the generated classes alone."""

from __future__ import annotations

import functools
import importlib
import re
from collections.abc import Mapping
from typing import Any

from roboalloc_ros.errors import PayloadError, suggest
from roboalloc_ros.fleet.base.ros_installation import has_interfaces
from roboalloc_ros.fleet.wire import raw_data
from roboalloc_ros.fleet.wire.compressed_image import image_fields
from roboalloc_ros.fleet.wire.field_values import Fit, fit_for
from roboalloc_ros.model.parts import COMPRESSED_IMAGE

CALIBRATION = "sensor_msgs/msg/CameraInfo"
IMAGE = raw_data.IMAGE
CLOCK, CLOCK_TOPIC = "rosgraph_msgs/msg/Clock", "/clock"

_TYPE = re.compile(
    r"([a-z][a-z0-9_]*)/(msg|srv|action)/([A-Z][A-Za-z0-9]*)"
    r"(?:_(Request|Response|Goal|Result|Feedback))?"
)
_ACTION_PARTS = ("_Goal", "_Result", "_Feedback")


def is_message(value: Any) -> bool:
    return hasattr(type(value), "get_fields_and_field_types")


def is_compressed_image(value: Any) -> bool:
    return is_message(value) and type_name(type(value)) == COMPRESSED_IMAGE


def can_stand_for(given: str, wanted: str) -> bool:
    return given == wanted or (given, wanted) == (COMPRESSED_IMAGE, IMAGE)


def type_name(kind: type) -> str:
    package, folder = kind.__module__.split(".")[:2]
    return f"{package}/{folder}/{kind.__name__}"


def fields(message: Any) -> dict[str, Any]:
    return {name: getattr(message, name) for name in message.get_fields_and_field_types()}


@functools.lru_cache(maxsize=256)
def interface(name: str) -> Any:
    """The class of `pkg/msg/Type`, or of a service or an action.

    A payload can name a type, so only registered interface packages are imported for it.
    """
    match = _TYPE.fullmatch(name)
    if not match:
        raise PayloadError(f"'{name:.80}' is no ROS type; write pkg/msg/Type or pkg/srv/Type")
    package, folder, title, part = match.groups()
    if not has_interfaces(package):
        raise PayloadError(f"the interface package {package} is not installed, or not sourced")
    try:
        kind = getattr(importlib.import_module(f"{package}.{folder}"), title)
        return getattr(kind, part) if part else kind
    except (ImportError, AttributeError):
        raise PayloadError(f"{package} has no type {name}") from None


def to_message(kind: Any, value: Any) -> Any:
    """A message of `kind` from one, from a dict of its fields, or from its only field's value.

    A CompressedImage is decoded where an Image is wanted.
    """
    if isinstance(value, kind):
        return value
    if is_compressed_image(value) and type_name(kind) == IMAGE:
        value = image_fields(value)
    if not isinstance(value, Mapping):
        names = [name for name in kind.get_fields_and_field_types() if name != "header"]
        if len(names) != 1:
            raise PayloadError(
                f"a {type(value).__name__} is no {type_name(kind)}; give that, or a dict of fields"
            )
        value = {names[0]: value}
    message = kind()
    # What `data` should hold can depend on the other fields.
    for name in sorted(value, key=lambda name: name == "data") if "data" in value else value:
        _set_field(kind, message, str(name), value[name])
    return message


def pick(value: Any, path: str) -> Any:
    """Follow a dotted path into messages, dicts and lists. All parts of no result are None."""
    for name in filter(None, path.split(".")):
        if value is None:
            break
        inside = fields(value) if is_message(value) else value
        try:
            value = inside[name] if isinstance(inside, Mapping) else inside[int(name)]
        except (LookupError, TypeError, ValueError):
            known = map(str, inside) if isinstance(inside, Mapping) else ()
            raise PayloadError(
                f"a {type(value).__name__} has no '{name}'; {suggest(name, known)}"
            ) from None
    return value


def stamp_of(value: Any) -> int:
    """In nanoseconds; 0 if it has none. A list of transforms or markers has that of its first."""
    if stamp := getattr(getattr(value, "header", None), "stamp", None):
        return stamp.sec * 1_000_000_000 + stamp.nanosec
    contents = fields(value).values() if is_message(value) else ()
    firsts = (each[0] for each in contents if isinstance(each, list) and each)
    return next((stamp_of(each) for each in firsts if hasattr(each, "header")), 0)


def has_header(kind: Any) -> bool:
    return kind.get_fields_and_field_types().get("header") == "std_msgs/Header"


def fill_header(message: Any, header: Any) -> None:
    """Give a result the stamp and frame of its source's header, where it has none of its own."""
    if has_header(type(message)) and isinstance(header, type(message.header)):
        message.header.frame_id = message.header.frame_id or header.frame_id
        if not stamp_of(message):
            message.header.stamp = header.stamp


def _set_field(kind: Any, message: Any, name: str, content: Any) -> None:
    fits, title = _fits_of(kind), type_name(kind)
    if name not in fits:
        raise PayloadError(f"{title} has no field '{name}'; {suggest(name, fits)}")
    try:
        if name == "data" and title in (raw_data.IMAGE, raw_data.CLOUD):
            content = raw_data.as_data(title, message, content)
        # Past the class's own checks.
        setattr(message, f"_{name}", fits[name](content))
    except (TypeError, ValueError, OverflowError) as error:
        declared = message.get_fields_and_field_types()[name]
        raise PayloadError(f"{title}.{name} is a {declared}: {error}") from None


@functools.lru_cache(maxsize=1024)
def _fits_of(kind: Any) -> dict[str, Fit]:
    types = kind.get_fields_and_field_types()
    return {name: fit_for(declared, _message_fit) for name, declared in types.items()}


def _message_fit(declared: str) -> Fit:
    """A field's type does not say whether it is a message of its own, or a part of an action."""
    package, _, title = declared.partition("/")
    folder = "action" if title.endswith(_ACTION_PARTS) else "srv" if "_" in title else "msg"
    return lambda value: to_message(interface(f"{package}/{folder}/{title}"), value)
