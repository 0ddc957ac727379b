"""An algorithm's `params` as the parameters of a ROS node."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import FleetError


def flattened(params: Mapping[str, Any]) -> dict[str, Any]:
    """`{"a": {"b": 1}}` as `{"a.b": 1}`. Raises FleetError for a value that ROS cannot hold."""
    return dict(_entries(params, ""))


def write_file(path: Path, params: Mapping[str, Any], nodes: str = "/**") -> Path:
    """A parameter file for the nodes that match a pattern; by default, for all."""
    lines = (
        f"    {json.dumps(name)}: {_text(value)}\n" for name, value in flattened(params).items()
    )
    path.write_text(f"{nodes}:\n  ros__parameters:\n" + "".join(lines), encoding="utf-8")
    return path


def _entries(params: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in params.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _fitted(f"{prefix}{key}", value)


def _fitted(name: str, value: Any) -> Any:
    kinds = set(map(type, value)) if isinstance(value, list) else {type(value)}
    if kinds == {int, float}:
        return [float(each) for each in value]
    if len(kinds) != 1 or not kinds <= {bool, int, float, str}:
        raise FleetError(
            f"ROS cannot hold the parameter {name}; give a flag, a number, text, or a list of one "
            "of these that is not empty"
        )
    return value


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    return json.dumps(value, ensure_ascii=False)
