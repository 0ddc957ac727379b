"""The rules for what a live fleet runs: code, services, topics and parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.names import Place, check_name
from roboalloc_ros.model.parts import (
    FLEET_STATE,
    REQUESTER,
    ROBOT_STATE,
    Algorithm,
    Sample,
    Service,
    Topic,
)

QOS = ("sensor", "reliable")
DEEPEST_PARAMS = 24

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_TOKEN = r"(?:[A-Za-z_]|\{robot\})(?:[A-Za-z0-9_]|\{robot\})*"
_PYTHON_PATH = r"[^\s.:/\\0-9-][^\s.:/\\-]*(?:\.[^\s.:/\\0-9-][^\s.:/\\-]*)*"
CODE = rf"{_PYTHON_PATH}:{_PYTHON_PATH}"
FIELD = rf"{_WORD}(?:\.{_WORD})*"
SERVICE_NAME = rf"(?:~?/)?{_WORD}(?:/{_WORD})*"
TOPIC_NAME = rf"/?{_TOKEN}(?:/{_TOKEN})*"
MESSAGE_TYPE = r"[a-z][a-z0-9_]*/msg/[A-Z][A-Za-z0-9_]*"
SERVICE_TYPE = r"[a-z][a-z0-9_]*/srv/[A-Z][A-Za-z0-9_]*"

_ROS_NAME_RULE = "letters, digits and _ between single slashes, no part starting with a digit"
_FORMS = {
    CODE: "module:name, such as my_pkg.vision:decode",
    FIELD: "a field's name, with dots to reach into it",
    SERVICE_NAME: f"a service name: {_ROS_NAME_RULE}",
    TOPIC_NAME: f"a topic name: {_ROS_NAME_RULE}; {{robot}} is the robot's name",
    MESSAGE_TYPE: "package/msg/Type, such as sensor_msgs/msg/Image",
    SERVICE_TYPE: "package/srv/Type, such as std_srvs/srv/Trigger",
}


def check_live_keys(algorithm: Algorithm, place: Place) -> None:
    if algorithm.run is not None:
        _check_form(algorithm.run, CODE, (*place, "run"))
    if algorithm.service is not None:
        _check_service(algorithm, algorithm.service, (*place, "service"))
    for key in ("subscribe", "publish"):
        if (topic := getattr(algorithm, key)) is not None:
            _check_topic(topic, (*place, key))
    _check_params(algorithm.params, (*place, "params"))
    _check_sample(algorithm.sample, (*place, "sample"))
    for key in ("profile", "repeatable"):
        check_type(getattr(algorithm, key), bool, (*place, key))
    if algorithm.state == FLEET_STATE and tuple(algorithm.allowed or ()) == (REQUESTER,):
        raise ProblemError(
            f"'{REQUESTER}' gives each robot a copy, and 'state: fleet' allows one; name a machine",
            (*place, "allowed"),
        )
    if algorithm.profile and not algorithm.repeatable:
        raise ProblemError(
            "profiling runs it many times, which 'repeatable: false' forbids; set profile to false",
            (*place, "profile"),
        )


def check_runnable(algorithm: Algorithm) -> None:
    """What a live fleet needs of an algorithm, beyond a sound structure."""
    place = ("algorithms", algorithm.name)
    if algorithm.run is None and algorithm.service is None:
        raise ProblemError(
            "a live fleet needs its code; add 'run: module:function' or a 'service'", place
        )
    if algorithm.allowed is not None and not algorithm.allowed:
        raise ProblemError("it can run nowhere; list a host or remove the key", (*place, "allowed"))
    if algorithm.state in (ROBOT_STATE, FLEET_STATE) and algorithm.least_workers > 1:
        raise ProblemError(
            f"with 'state: {algorithm.state}' one worker holds the state; remove 'workers'",
            (*place, "workers"),
        )


def check_type(value: object, kind: type, place: Place) -> None:
    if not isinstance(value, kind):
        raise ProblemError(f"got a {type(value).__name__}; give a {kind.__name__}", place)


def _check_form(text: object, form: str, place: Place) -> None:
    if not isinstance(text, str) or not text.isprintable() or not re.fullmatch(form, text):
        raise ProblemError(f"{text!r} has the wrong form; write {_FORMS[form]}", place)


def _check_words(words: object, place: Place) -> None:
    if not isinstance(words, tuple | list) or not all(isinstance(w, str) for w in words):
        raise ProblemError(f"{words!r} is not a tuple of strings; write ('a', 'b')", place)
    if any("\0" in word for word in words):
        raise ProblemError("it holds a NUL character; remove it", place)


def _check_service(algorithm: Algorithm, service: Service, place: Place) -> None:
    check_type(service, Service, place)
    if algorithm.run is not None:
        raise ProblemError("'run' and 'service' exclude each other; remove one", place)
    _check_form(service.name, SERVICE_NAME, (*place, "name"))
    _check_form(service.type, SERVICE_TYPE, (*place, "type"))
    _check_words(service.command, (*place, "command"))
    if not service.command or not service.command[0]:
        raise ProblemError("it is empty; write what starts the node", (*place, "command"))
    if service.result is not None:
        _check_form(service.result, FIELD, (*place, "result"))
    check_type(service.request, Mapping, (*place, "request"))
    for field, source in service.request.items():
        _check_form(field, FIELD, (*place, "request", field))
        _check_source(algorithm, source, (*place, "request", field))


def _check_source(algorithm: Algorithm, source: str, place: Place) -> None:
    check_type(source, str, place)
    origins = ("input", *algorithm.after)
    found = [name for name in origins if source == name or source.startswith(f"{name}.")]
    if not found:
        origin = source.partition(".")[0]
        raise ProblemError(
            f"{origin!r} is neither 'input' nor in 'after' (constants belong in 'params'); "
            + suggest(origin, origins),
            place,
        )
    if found.count("input") > 1:
        raise ProblemError("'input' is also an algorithm's name; rename the algorithm", place)
    origin = max(found, key=len)
    if source != origin and not all(source[len(origin) + 1 :].split(".")):
        raise ProblemError(f"{source!r} has an empty field; write {origin}.field", place)


def _check_topic(topic: Topic, place: Place) -> None:
    check_type(topic, Topic, place)
    _check_form(topic.topic, TOPIC_NAME, (*place, "topic"))
    _check_form(topic.type, MESSAGE_TYPE, (*place, "type"))
    check_name(topic.qos, QOS, "qos", (*place, "qos"))
    check_type(topic.trigger, bool, (*place, "trigger"))
    if place[-1] == "publish" and not topic.trigger:
        raise ProblemError("only 'subscribe' has a trigger; remove it", (*place, "trigger"))


def _check_sample(sample: Sample, place: Place) -> None:
    check_type(sample, Sample, place)
    _check_words(sample.files, (*place, "files"))
    if sample.function is not None:
        _check_form(sample.function, CODE, place)
        if sample.files:
            raise ProblemError("it has both a function and files; keep one", place)


def _check_params(params: object, place: Place) -> None:
    if not isinstance(params, Mapping) or not all(isinstance(key, str) for key in params):
        raise ProblemError("these are not named values; write {name: value}", place)
    _check_data(params, place, 0)


def _check_data(value: object, place: Place, depth: int) -> None:
    """Parameters are what a file can hold, so that any problem can be written down."""
    if depth > DEEPEST_PARAMS:
        raise ProblemError(f"nested over {DEEPEST_PARAMS} deep; flatten it", place[:4])
    if isinstance(value, Mapping):
        for key, item in value.items():
            if type(key) not in (str, int):
                raise ProblemError(f"{key!r} cannot be a key; use text or a whole number", place)
            _check_data(item, (*place, key), depth + 1)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_data(item, (*place, index), depth + 1)
    elif isinstance(value, float) and math.isnan(value):
        raise ProblemError("NaN equals nothing, not even itself; use null", place)
    elif not isinstance(value, str | int | float | None):
        raise ProblemError(
            f"a file cannot hold a {type(value).__name__}; use numbers, text, lists and dicts",
            place,
        )
