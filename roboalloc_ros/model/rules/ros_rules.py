"""The rules for an algorithm's topics, and for the service, action or node that it names."""

from __future__ import annotations

import math
from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.names import Place, check_name
from roboalloc_ros.model.parts import (
    COMPRESSED_IMAGE,
    DELIVERIES,
    EVERY,
    MODES,
    QOS,
    ROBOT_STATE,
    STREAM,
    Algorithm,
    Buffer,
    HostedNode,
    Service,
    Topic,
    Topics,
    listed,
)
from roboalloc_ros.model.rules import forms
from roboalloc_ros.model.rules.forms import check_form, check_type, check_words

INPUT = "input"


def check_ros_keys(algorithm: Algorithm, place: Place) -> None:
    for key in ("subscribe", "publish"):
        if (topics := getattr(algorithm, key)) is not None:
            _check_topics(topics, forms.TOPIC_NAME, (*place, key))
    for key, form in (("service", forms.SERVICE_TYPE), ("action", forms.ACTION_TYPE)):
        if (service := getattr(algorithm, key)) is not None:
            _check_service(algorithm, service, form, (*place, key))
    if algorithm.node is not None:
        _check_node(algorithm, algorithm.node, (*place, "node"))


def absolute(name: str) -> str:
    """A hosted node's topic, as its own domain knows it."""
    return "/" + name.lstrip("/")


def split_source(algorithm: Algorithm, source: str) -> tuple[str, str]:
    """`input` or the algorithm that a source begins with, and the path into that. Else empty."""
    origins = (INPUT, *algorithm.after)
    found = [name for name in origins if source == name or source.startswith(f"{name}.")]
    origin = max(found, key=len, default="")
    return origin, source[len(origin) + 1 :]


def names_input(algorithm: Algorithm) -> bool:
    """Whether its node is given any part of the request's input."""
    sources = list(algorithm.node.feed.values()) if algorithm.node else []
    if called := algorithm.service or algorithm.action:
        sources += called.request.values()
    return any(split_source(algorithm, each)[0] == INPUT for each in sources)


def _check_service(algorithm: Algorithm, service: Service, type_form: str, place: Place) -> None:
    check_type(service, Service, place)
    check_form(service.name, forms.SERVICE_NAME, (*place, "name"))
    check_form(service.type, type_form, (*place, "type"))
    _check_command(service.command, (*place, "command"))
    if service.result is not None:
        check_form(service.result, forms.FIELD, (*place, "result"))
    _check_sources(algorithm, service.request, forms.FIELD, (*place, "request"))


def _check_node(algorithm: Algorithm, node: HostedNode, place: Place) -> None:
    check_type(node, HostedNode, place)
    _check_command(node.command, (*place, "command"))
    _check_sources(algorithm, node.feed, forms.NODE_TOPIC, (*place, "feed"))
    _check_topics(node.result, forms.NODE_TOPIC, (*place, "result"))
    _check_seconds(node.silence, (*place, "silence"))
    _check_seconds(node.stop_timeout, (*place, "stop_timeout"))
    check_name(node.mode, MODES, "mode", (*place, "mode"))
    if node.mode == STREAM:
        _check_stream(algorithm, node, place)
    _check_feed(algorithm, node, (*place, "feed"))
    _check_published(algorithm, node, (*place[:-1], "publish"))


def _check_stream(algorithm: Algorithm, node: HostedNode, place: Place) -> None:
    if node.silence is not None:
        raise ProblemError("a stream has no frames to wait for; remove it", (*place, "silence"))
    if algorithm.state != ROBOT_STATE:
        why = "nothing tells whose a stream's results are, so each robot needs its own copy"
        raise ProblemError(f"{why}; write 'state: robot'", (*place[:-1], "state"))
    for topic in (each for each in listed(algorithm.subscribe) if each.key in algorithm.after):
        why = f"the topic {topic.topic} is called '{topic.key}', as an algorithm in 'after' is"
        raise ProblemError(f"{why}; list it with another 'name'", (*place[:-1], "subscribe"))
    if not algorithm.subscribe and names_input(algorithm):
        why = "a stream's input comes from the robot's topics; add 'subscribe'"
        raise ProblemError(why, (*place, "feed"))


def _check_feed(algorithm: Algorithm, node: HostedNode, place: Place) -> None:
    if not node.feed:
        raise ProblemError("it is empty; write such as {/image: input}", place)
    # A stream may take and publish one topic, as it does tf.
    taken = [absolute(each.topic) for each in listed(node.result) if node.mode != STREAM]
    for topic, source in node.feed.items():
        if absolute(topic) in taken:
            raise ProblemError("it is fed twice, or is a result too; name it once", (*place, topic))
        if source == INPUT and isinstance(algorithm.subscribe, tuple):
            first = algorithm.subscribe[0].key
            raise ProblemError(f"'subscribe' is a list; write input.{first}", (*place, topic))
        taken.append(absolute(topic))


def _check_published(algorithm: Algorithm, node: HostedNode, place: Place) -> None:
    if isinstance(node.result, Topic) or algorithm.publish is None:
        return
    keys = [each.key for each in node.result]
    if isinstance(algorithm.publish, Topic):
        example = f"[{{name: {keys[0]}, topic: ..., type: ...}}]"
        raise ProblemError(f"the node has a list of results; write a list too: {example}", place)
    for index, topic in enumerate(algorithm.publish):
        check_name(topic.key, keys, "result", (*place, index, "name"))


def _check_command(command: tuple[str, ...], place: Place) -> None:
    check_words(command, place)
    if not command or not command[0]:
        raise ProblemError("it is empty; write what starts the node", place)


def _check_sources(algorithm: Algorithm, sources: object, form: str, place: Place) -> None:
    check_type(sources, Mapping, place)
    assert isinstance(sources, Mapping)
    for target, source in sources.items():
        check_form(target, form, (*place, target))
        _check_source(algorithm, source, (*place, target))


def _check_source(algorithm: Algorithm, source: str, place: Place) -> None:
    check_type(source, str, place)
    origin, path = split_source(algorithm, source)
    first = source.partition(".")[0]
    if not origin:
        raise ProblemError(
            f"{first!r} is neither 'input' nor in 'after' (constants belong in 'params'); "
            + suggest(first, (INPUT, *algorithm.after)),
            place,
        )
    if first == INPUT and INPUT in algorithm.after:
        raise ProblemError("'input' is also an algorithm's name; rename the algorithm", place)
    if source != origin and not all(path.split(".")):
        raise ProblemError(f"{source!r} has an empty field; write {origin}.field", place)
    if origin == INPUT and path and isinstance(algorithm.subscribe, tuple):
        keys = [each.key for each in algorithm.subscribe]
        check_name(path.partition(".")[0], keys, "input", place)


def _check_topics(topics: Topics, form: str, place: Place) -> None:
    is_input = place[-1] == "subscribe"
    if not isinstance(topics, tuple):
        _check_topic(topics, form, is_input, place)
        if topics.name is not None:
            raise ProblemError("only a topic in a list has one; remove it", (*place, "name"))
        return
    if not topics:
        raise ProblemError("there is none; list a topic", place)
    for index, topic in enumerate(topics):
        _check_topic(topic, form, is_input, (*place, index))
        check_form(topic.key, forms.WORD, (*place, index, "name"))
        if topic.key in (each.key for each in topics[:index]):
            why = f"two topics are called '{topic.key}'; give each a 'name' of its own"
            raise ProblemError(why, (*place, index))


def _check_topic(topic: Topic, form: str, is_input: bool, place: Place) -> None:
    check_type(topic, Topic, place)
    check_form(topic.topic, form, (*place, "topic"))
    check_form(topic.type, forms.MESSAGE_TYPE, (*place, "type"))
    check_name(topic.qos, QOS, "qos", (*place, "qos"))
    check_type(topic.trigger, bool, (*place, "trigger"))
    _check_seconds(topic.max_age, (*place, "max_age"))
    if not is_input and not topic.trigger:
        raise ProblemError("only 'subscribe' has a trigger; remove it", (*place, "trigger"))
    check_type(topic.decode, bool, (*place, "decode"))
    if topic.decode and not (is_input and topic.type == COMPRESSED_IMAGE):
        why = f"only a {COMPRESSED_IMAGE} in 'subscribe' can be decoded; remove it"
        raise ProblemError(why, (*place, "decode"))
    if not is_input and topic.max_age is not None:
        raise ProblemError("only 'subscribe' has one; remove it", (*place, "max_age"))
    _check_delivery(topic, is_input, place)


def _check_delivery(topic: Topic, is_input: bool, place: Place) -> None:
    check_name(topic.deliver, DELIVERIES, "way to deliver", (*place, "deliver"))
    check_type(topic.buffer, Buffer, (*place, "buffer"))
    limits = [each for each in (topic.buffer.seconds, topic.buffer.size) if each != math.inf]
    if len(limits) != 1 or not (isinstance(limits[0], int | float) and limits[0] > 0):
        raise ProblemError("give it a time or a size above 0", (*place, "buffer"))
    if topic.deliver == EVERY and not is_input:
        raise ProblemError("only 'subscribe' has it; remove it", (*place, "deliver"))
    if topic.deliver == EVERY and topic.max_age is not None:
        why = "'deliver: all' uses every message; bound their wait with 'buffer'"
        raise ProblemError(why, (*place, "max_age"))
    if topic.deliver != EVERY and topic.buffer != Topic.buffer:
        why = "only the newest message waits; add 'deliver: all', or remove it"
        raise ProblemError(why, (*place, "buffer"))


def _check_seconds(seconds: object, place: Place) -> None:
    is_time = isinstance(seconds, int | float) and 0 < seconds < math.inf
    if seconds is not None and not is_time:
        raise ProblemError(f"{seconds!r} is no time above 0; write such as 500 ms", place)
