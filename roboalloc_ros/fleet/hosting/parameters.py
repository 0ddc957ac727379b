"""An algorithm's `params` as the parameters of a ROS node."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import FleetError

_LARGEST_INTEGER = 2**63 - 1
_NO_CHARACTER = re.compile("[\0\ud800-\udfff]")  # the first would end a text in C
# Either parser refuses some characters, and launch_ros reads a file in the locale's encoding.
_ESCAPED = re.compile(r'[^ -~]|["\\]')


def flattened(params: Mapping[str, Any]) -> dict[str, Any]:
    """`{"a": {"b": 1}}` as `{"a.b": 1}`. Raises FleetError for a value that ROS cannot hold."""
    return dict(_entries(params, ""))


def write_file(path: Path, params: Mapping[str, Any], nodes: str = "/**") -> Path:
    """A parameter file for the nodes that match a pattern; by default, for all.

    It is written such that rcl and PyYAML, which launch_ros uses, read the same from it.
    """
    lines = (f"    {_text(name)}: {_text(value)}\n" for name, value in flattened(params).items())
    path.write_text(f"{nodes}:\n  ros__parameters:\n" + "".join(lines), encoding="utf-8")
    return path


def is_same(first: Any, second: Any) -> bool:
    """For the values of a parameter, among which NaN is one like any other."""
    return bool(first == second or repr(first) == repr(second))


def _entries(params: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in params.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _fitted(f"{prefix}{key}", value)


def _fitted(name: str, value: Any) -> Any:
    values = value if isinstance(value, list) else [value]
    for each in filter(_is_out_of_range, values):
        raise FleetError(f"ROS cannot hold the parameter {name}, since it cannot read {each!r:.60}")
    kinds = set(map(type, values))
    if kinds == {int, float}:
        return [float(each) for each in value]
    if len(kinds) != 1 or not kinds <= {bool, int, float, str}:
        raise FleetError(
            f"ROS cannot hold the parameter {name}; give a flag, a number, text, or a list of one "
            "of these that is not empty"
        )
    return value


def _is_out_of_range(value: Any) -> bool:
    """rcl would take such a number for another type."""
    if isinstance(value, float):
        return 0 < abs(value) < sys.float_info.min
    if isinstance(value, int):
        return not -_LARGEST_INTEGER - 1 <= value <= _LARGEST_INTEGER
    return isinstance(value, str) and bool(_NO_CHARACTER.search(value))


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, str):
        return '"' + _ESCAPED.sub(lambda found: f"\\U{ord(found[0]):08x}", value) + '"'
    return _float_text(value) if isinstance(value, float) else str(value).lower()


def _float_text(value: float) -> str:
    """For PyYAML, a number without a point is text: `1e-05`, or `inf`."""
    if not math.isfinite(value):
        return repr(value).replace("inf", ".inf").replace("nan", ".nan")
    return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")
