"""The forms of names, types and commands in the keys of a live fleet."""

from __future__ import annotations

import re

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import Place

WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_TOKEN = r"(?:[A-Za-z_]|\{robot\})(?:[A-Za-z0-9_]|\{robot\})*"
_PYTHON_PATH = r"[^\s.:/\\0-9-][^\s.:/\\-]*(?:\.[^\s.:/\\0-9-][^\s.:/\\-]*)*"
CODE = rf"{_PYTHON_PATH}:{_PYTHON_PATH}"
FIELD = rf"{WORD}(?:\.{WORD})*"
SERVICE_NAME = rf"(?:~?/)?{WORD}(?:/{WORD})*"
TOPIC_NAME = rf"/?{_TOKEN}(?:/{_TOKEN})*"
MESSAGE_TYPE = r"[a-z][a-z0-9_]*/msg/[A-Z][A-Za-z0-9_]*"
SERVICE_TYPE = r"[a-z][a-z0-9_]*/srv/[A-Z][A-Za-z0-9_]*"
ACTION_TYPE = r"[a-z][a-z0-9_]*/action/[A-Z][A-Za-z0-9_]*"
NODE_TOPIC = rf"/?{WORD}(?:/{WORD})*"

_ROS_NAME_RULE = "letters, digits and _ between single slashes, no part starting with a digit"
_FORMS = {
    CODE: "module:name, such as my_pkg.vision:decode",
    FIELD: "a field's name, with dots to reach into it",
    SERVICE_NAME: f"a service name: {_ROS_NAME_RULE}",
    TOPIC_NAME: f"a topic name: {_ROS_NAME_RULE}; {{robot}} is the robot's name",
    MESSAGE_TYPE: "package/msg/Type, such as sensor_msgs/msg/Image",
    SERVICE_TYPE: "package/srv/Type, such as std_srvs/srv/Trigger",
    ACTION_TYPE: "package/action/Type, such as nav2_msgs/action/ComputePathToPose",
    NODE_TOPIC: f"the node's topic as 'ros2 topic list' shows it: {_ROS_NAME_RULE}",
    WORD: "one word of letters, digits and _",
}


def check_type(value: object, kind: type, place: Place) -> None:
    if not isinstance(value, kind):
        raise ProblemError(f"got a {type(value).__name__}; give a {kind.__name__}", place)


def check_form(text: object, form: str, place: Place) -> None:
    if not isinstance(text, str) or not text.isprintable() or not re.fullmatch(form, text):
        raise ProblemError(f"{text!r} has the wrong form; write {_FORMS[form]}", place)


def check_words(words: object, place: Place) -> None:
    if not isinstance(words, tuple | list) or not all(isinstance(w, str) for w in words):
        raise ProblemError(f"{words!r} is not a tuple of strings; write ('a', 'b')", place)
    if any("\0" in word for word in words):
        raise ProblemError("it holds a NUL character; remove it", place)
