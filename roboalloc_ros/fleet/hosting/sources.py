"""The values that the `request` of a service or the `feed` of a node names."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import EVERY, Algorithm, Service, Topic, listed
from roboalloc_ros.model.rules.ros_rules import INPUT, split_source


def source_topic(algorithm: Algorithm, source: str) -> tuple[Topic | None, str]:
    """The robot's topic that a source comes from, if any, and the path into its message."""
    origin, path = split_source(algorithm, source)
    if origin != INPUT or not algorithm.subscribe:
        return None, path
    if isinstance(algorithm.subscribe, Topic):
        return algorithm.subscribe, path
    key, _, inner = path.partition(".")
    return next((each for each in listed(algorithm.subscribe) if each.key == key), None), inner


def gives_list(topic: Topic | None) -> bool:
    """Whether a request has all of its messages since the last one."""
    return topic is not None and topic.deliver == EVERY and not topic.trigger


def pick_sources(
    algorithm: Algorithm, sources: Mapping[str, str], arguments: Sequence[Any]
) -> dict[str, Any]:
    """The value for each target. It is None where an earlier algorithm had no result."""
    has_input = len(arguments) > len(algorithm.after)
    given = dict(zip((INPUT,) * has_input + algorithm.after, arguments, strict=True))
    values = {}
    for target, source in sources.items():
        origin, path = split_source(algorithm, source)
        if origin not in given:
            raise PayloadError(f"the request has no input for it, and it needs '{source}'")
        topic, inner = source_topic(algorithm, source)
        if gives_list(topic):
            messages = ros_data.pick(given[origin], path.removesuffix(inner))
            values[target] = [ros_data.pick(each, inner) for each in _as_list(messages)]
        else:
            values[target] = ros_data.pick(given[origin], path)
    return values


def _as_list(messages: Any) -> Sequence[Any]:
    """A sample, or a client's request, may have one message in the place of the list."""
    if messages is None:
        return []
    return messages if isinstance(messages, list | tuple) else [messages]


def check_fields(algorithm: Algorithm, service: Service, request: Any, response: Any) -> None:
    """Raise unless the types of the request and the response have the fields that are named."""
    blank = ros_data.to_message(request, _nested(algorithm.params))
    for path in service.request:
        ros_data.pick(blank, path)
    ros_data.pick(response(), service.result or "")


def request_for(algorithm: Algorithm, service: Service, kind: Any, arguments: Sequence[Any]) -> Any:
    """The request or the goal. None if a source is, so that there is nothing to ask."""
    fields = pick_sources(algorithm, service.request, arguments)
    if any(value is None for value in fields.values()):
        return None
    return ros_data.to_message(kind, _nested({**algorithm.params, **fields}))


def _nested(flat: Any) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`."""
    tree: dict[str, Any] = {}
    for path, value in flat.items():
        *parents, leaf = path.split(".")
        branch = tree
        for name in parents:
            inner = branch.get(name, {})
            branch[name] = dict(ros_data.fields(inner) if ros_data.is_message(inner) else inner)
            branch = branch[name]
        branch[leaf] = value
    return tree


def with_params(algorithm: Algorithm, values: Mapping[str, Any]) -> Algorithm:
    """For a service or an action, whose parameters are the constant fields of its request."""
    return dataclasses.replace(algorithm, params={**algorithm.params, **values})
