"""The values that the `request` of a service or the `feed` of a node names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import Algorithm, Service
from roboalloc_ros.model.rules.ros_rules import INPUT, split_source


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
        values[target] = ros_data.pick(given[origin], path)
    return values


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
