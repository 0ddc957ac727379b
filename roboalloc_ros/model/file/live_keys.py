"""The values of the keys that only a live fleet reads: code, samples, nodes and topics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model import units
from roboalloc_ros.model.file.shapes import (
    COMMAND,
    FLAG,
    NAME,
    NAMES,
    Key,
    Shape,
    choice,
    figure,
    form,
    items_of,
    keys_schema,
    mapping,
    read_keys,
    record,
    text_of,
)
from roboalloc_ros.model.file.tree import Items, Node, Scalar
from roboalloc_ros.model.names import Place
from roboalloc_ros.model.parts import (
    DELIVERIES,
    MODES,
    NO_STANDBY,
    ON_SERVERS,
    QOS,
    RELIABLE,
    SENSOR,
    STANDBYS,
    Buffer,
    HostedNode,
    Sample,
    Service,
    Topic,
    Topics,
)
from roboalloc_ros.model.rules import forms

_EXACT = "exact"
_STANDBY = choice(STANDBYS)
_OTHER_STANDBY_WORDS = {
    **dict.fromkeys(("false", "no", "none"), NO_STANDBY),
    **dict.fromkeys(("true", "yes", "on"), ON_SERVERS),
}
_TOLERANCE = figure(units.SECONDS)
_WAIT = figure(units.SECONDS, positive=True)
_ROOM = figure(units.BYTES, positive=True)
_COMMAND_KEY = Key("command", COMMAND, "What starts the node: a string, or a list of words.", True)
_SOURCES = "input or an algorithm in after, with dots to reach into it."


def _topics(topic: Key, more: Sequence[Key] = (), **defaults: Any) -> Shape:
    keys = (
        Key("name", form(forms.WORD), "Its key in a list. Default: the last part of the topic."),
        topic,
        Key("type", form(forms.MESSAGE_TYPE), "The type, as package/msg/Type.", True),
    )
    one = record(Topic, (*keys, *more), **defaults)

    def read(node: Node, place: Place) -> Topics:
        if isinstance(node, Items):
            return tuple(one.read(item, (*place, i)) for i, item in enumerate(items_of(node)))
        return one.read(node, place)

    def write(topics: Topics) -> Any:
        return one.write(topics) if isinstance(topics, Topic) else list(map(one.write, topics))

    several = {"type": "array", "items": one.schema, "minItems": 1}
    return Shape(read, {"anyOf": [one.schema, several]}, write)


def _robot_topics(qos: str, *more: Key) -> Shape:
    topic = Key("topic", form(forms.TOPIC_NAME), "A relative name lies under /<robot>/.", True)
    quality = Key("qos", choice(QOS), f"sensor, reliable or latched. Default: {qos}.")
    return _topics(topic, (quality, *more), qos=qos)


def _service(type_form: str, kind: str) -> Shape:
    keys = (
        Key("name", form(forms.SERVICE_NAME), "The name that the node serves it under.", True),
        Key("type", form(type_form), f"The type, as package/{kind}/Type.", True),
        _COMMAND_KEY,
        Key("request", mapping(NAME, "{field: input}"), f"Each field's source: {_SOURCES}"),
        Key("result", form(forms.FIELD), "The field of the answer that is the result."),
    )
    return record(Service, keys)


def _read_sample(node: Node, place: Place) -> Sample:
    if isinstance(node, Scalar):
        if node.text.lower() != "live" and ":" not in node.text:
            raise ProblemError(
                f"'{node.text}' is no source; write module:function, {{files: GLOB}} or live", place
            )
        return Sample() if node.text.lower() == "live" else Sample(function=node.text)
    files = read_keys(node, _SAMPLE_KEYS, place)["files"]
    if not files:
        raise ProblemError("there is none; list a file or a glob", (*place, "files"))
    return Sample(files=files)


def _read_sync(node: Node, place: Place) -> float:
    if text_of(node, place, f"{_EXACT} or a time").strip().lower() == _EXACT:
        return 0.0
    try:
        return _TOLERANCE.read(node, place)
    except ProblemError as error:
        raise ProblemError(f"{error.cause}, or {_EXACT}", place) from None


def _read_buffer(node: Node, place: Place) -> Buffer:
    wanted = "a time such as 10 s, or a size such as 20 MB"
    text = text_of(node, place, wanted).strip()
    if text.endswith(tuple(units.BYTES.units)):
        return Buffer(size=_ROOM.read(node, place))
    if text.endswith(tuple(units.SECONDS.units)):
        return Buffer(seconds=_WAIT.read(node, place))
    raise ProblemError(f"'{text:.40}' is not {wanted}", place)


def _write_buffer(buffer: Buffer) -> Any:
    return _WAIT.write(buffer.seconds) if buffer.size == math.inf else _ROOM.write(buffer.size)


def _read_standby(node: Node, place: Place) -> str:
    word = text_of(node, place).strip().lower()
    return _OTHER_STANDBY_WORDS.get(word) or _STANDBY.read(node, place)


STANDBY = Shape(
    _read_standby,
    {"anyOf": [*_STANDBY.schema["anyOf"], {"type": "boolean"}, {"enum": [*_OTHER_STANDBY_WORDS]}]},
)
CODE = form(forms.CODE)
_SAMPLE_KEYS = (Key("files", NAMES, "A glob or a list of them, from the file's folder.", True),)
SAMPLE = Shape(
    _read_sample,
    {"anyOf": [{"const": "live"}, CODE.schema, keys_schema(_SAMPLE_KEYS)]},
    lambda sample: sample.function or {"files": list(sample.files)},
)
SYNC = Shape(
    _read_sync,
    {"anyOf": [_TOLERANCE.schema, *choice([_EXACT]).schema["anyOf"]]},
    lambda seconds: _TOLERANCE.write(seconds) if seconds else _EXACT,
)
_BUFFER = Shape(_read_buffer, {"anyOf": [_WAIT.schema, _ROOM.schema]}, _write_buffer)
SUBSCRIBE = _robot_topics(
    SENSOR,
    Key("trigger", FLAG, "Whether a message starts a request."),
    Key("max_age", _WAIT, "A message that came longer ago than this is not used."),
    Key("decode", FLAG, "true: the algorithm gets this CompressedImage as an Image."),
    Key("deliver", choice(DELIVERIES), "newest, or all: each message once, in order."),
    Key(
        "buffer", _BUFFER, "With deliver: all, how much may wait: a time or a size. Default: 10 s."
    ),
)
PUBLISH = _robot_topics(RELIABLE)
SERVICE = _service(forms.SERVICE_TYPE, "srv")
ACTION = _service(forms.ACTION_TYPE, "action")
_RESULT = _topics(Key("topic", form(forms.NODE_TOPIC), "The node's own topic.", True))
NODE = record(
    HostedNode,
    (
        _COMMAND_KEY,
        Key("feed", mapping(NAME, "{/image: input}"), f"Each topic's source: {_SOURCES}", True),
        Key("result", _RESULT, "The topic on which it answers, or a list.", True),
        Key("silence", _WAIT, "How long after it took a frame a result may come. Default: learnt."),
        Key("mode", choice(MODES), "frames: a result for each. stream: it publishes at any time."),
        Key("stop_timeout", _WAIT, "How long it has to end after SIGINT. Default: 5 s."),
    ),
)
