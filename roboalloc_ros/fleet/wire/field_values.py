"""Values for the fields of ROS messages. Each keeps its meaning, or is refused.

The checks of the generated classes will not do. They are off in Jazzy and later, where a wrong
type aborts the process in C; and where they are on, they refuse the largest floats.
"""

from __future__ import annotations

import array
import contextlib
import functools
import re
import struct
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

Fit = Callable[[Any], Any]
"""Makes a field's value of what was given. Raises TypeError, ValueError or OverflowError."""

_TYPECODES = {
    "int8": "b",
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint8": "B",
    "uint16": "H",
    "uint32": "I",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}
_SEQUENCE = re.compile(r"sequence<(.*?)(?:, (\d+))?>")
_FIXED = re.compile(r"(.*)\[(\d+)\]")
_TEXT = re.compile(r"(w?)string(?:<(\d+)>)?")
_BYTES = (bytes, bytearray, memoryview)


def fit_for(declared: str, fit_message: Callable[[str], Fit]) -> Fit:
    """`declared` is a field's type as its class spells it. `fit_message` takes `pkg/Type`."""
    if several := _SEQUENCE.fullmatch(declared) or _FIXED.fullmatch(declared):
        item, count, is_fixed = several[1], int(several[2] or 0), several.re is _FIXED
        if item in _TYPECODES:
            fit: Fit = functools.partial(_fixed_numbers if is_fixed else _numbers, _TYPECODES[item])
        else:
            fit = functools.partial(_list, fit_for(item, fit_message))
        return functools.partial(_counted, fit, count, is_fixed) if count else fit
    if text := _TEXT.fullmatch(declared):
        return functools.partial(_text, "utf-16-le" if text[1] else "utf-8", int(text[2] or 0))
    if "/" in declared:
        return fit_message(declared)
    return _scalar_fit(declared)


def _scalar_fit(declared: str) -> Fit:
    others = {"float": _float32, "boolean": _flag, "octet": _octet}
    others |= dict.fromkeys(("char", "wchar"), _character)
    if declared in others:
        return others[declared]
    if "double" in declared:
        return _float64
    limits = np.iinfo(_TYPECODES[declared])
    return functools.partial(_whole, int(limits.min), int(limits.max))


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray | array.array) else value


def _number(value: Any) -> Any:
    if type(value) not in (float, int) and not isinstance(value := _plain(value), Real):
        raise TypeError(f"a {type(value).__name__} is no number")
    return value


def _float64(value: Any) -> float:
    return float(_number(value))


def _float32(value: Any) -> float:
    struct.pack("<f", value := _float64(value))
    return value


def _whole(least: int, most: int, value: Any) -> int:
    if not least <= (value := _number(value)) <= most or value != int(value):
        raise ValueError(f"{value} is no whole number from {least} to {most}")
    return int(value)


def _flag(value: Any) -> bool:
    return bool(_whole(0, 1, value))


def _octet(value: Any) -> bytes:
    return bytes(value) if isinstance(value, _BYTES) and len(value) == 1 else _byte_of(value)


def _byte_of(number: Any) -> bytes:
    return bytes([_whole(0, 255, number)])


def _character(value: Any) -> str:
    return chr(ord(_text("utf-8", 0, value)))


def _text(encoding: str, most: int, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"a {type(value).__name__} is no text")
    if most and len(value.encode(encoding)) > most * len(" ".encode(encoding)):
        raise ValueError("the text is too long")
    return str(value)


def _counted(fit: Fit, count: int, is_fixed: bool, given: Any) -> Any:
    values = fit(given)
    if len(values) > count or (is_fixed and len(values) < count):
        raise ValueError(f"{len(values)} values are given")
    return values


def _list(fit: Fit, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping):
        raise TypeError(f"a {type(given).__name__} is no list")
    return [fit(each) for each in _plain(given.ravel() if isinstance(given, np.ndarray) else given)]


def _fixed_numbers(typecode: str, given: Any) -> np.ndarray:
    return np.array(_numbers(typecode, given), typecode)


def _numbers(typecode: str, given: Any) -> array.array[Any]:
    """Bytes are taken as the memory of the numbers, as ROS takes them."""
    if isinstance(given, array.array) and given.typecode == typecode:
        return given
    if isinstance(given, bytes | bytearray):
        return array.array(typecode, given)
    if not isinstance(given, np.ndarray | array.array | memoryview) and typecode not in "fd":
        # numpy would make floats of a list that has both 2**63 and small numbers.
        with contextlib.suppress(TypeError):
            return array.array(typecode, given)
    return array.array(typecode, _cast(np.asarray(given), np.dtype(typecode)).tobytes())


def _cast(values: np.ndarray, dtype: np.dtype[Any]) -> np.ndarray:
    """Floats may lose digits, and nothing else."""
    if values.dtype == dtype and values.ndim:
        return values
    if values.dtype.kind not in "biuf" or not values.ndim:
        raise TypeError("give a list or an array of real numbers")
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
    if dtype.kind == "f":
        changed = np.isinf(cast) & ~np.isinf(values)
    else:
        changed = (cast.astype(values.dtype) != values) | ((cast < 0) != (values < 0))
    if changed.any():
        raise ValueError(f"{values[changed][0]} does not fit")
    return cast
