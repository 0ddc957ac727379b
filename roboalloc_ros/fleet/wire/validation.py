"""Build a dataclass from untrusted data: a ROS message, a parcel's header or a stored file."""

from __future__ import annotations

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from roboalloc_ros.errors import PayloadError

Record = TypeVar("Record")
Check = Callable[[Any], Any]

LongText = Annotated[str, "long"]
Signed = Annotated[int, "signed"]

MAX_TEXT = 8192
_MAX_LONG_TEXT = 16_000_000  # ample for the most records that a list may hold
MAX_ITEMS = 10_000
_MAX_COUNT = 2**48
_MAX_SECONDS = 1e10
_MAX_FIGURE = 1e16


def build(kind: type[Record], source: Any, is_tolerant: bool = False) -> Record:
    """Take each field of `kind` from the dict or object `source`, or raise PayloadError.

    If it `is_tolerant`, a field that has a default may be missing.
    """
    is_dict = isinstance(source, dict)
    values = {}
    for name, check, may_lack in _checks(kind, is_tolerant):  # type: ignore[arg-type]
        try:
            values[name] = check(source[name] if is_dict else getattr(source, name))
        except (AttributeError, KeyError):
            if not (may_lack and is_dict):
                raise PayloadError(f"{kind.__name__}.{name} is missing") from None
        except PayloadError as error:
            raise PayloadError(f"{kind.__name__}.{name}: {error}") from None
    return kind(**values)


def clip(text: str) -> str:
    """`text`, short enough to pass as a field."""
    text = text.encode(errors="replace").decode().replace("\0", " ")
    return text if len(text) <= MAX_TEXT // 4 else text[: MAX_TEXT // 4] + "..."


@functools.cache
def _checks(kind: type, is_tolerant: bool) -> tuple[tuple[str, Check, bool], ...]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return tuple(
        (
            field.name,
            _check_for(hints[field.name], field.name, is_tolerant),
            is_tolerant and field.default is not dataclasses.MISSING,
        )
        for field in dataclasses.fields(kind)
    )


def _check_for(hint: Any, name: str, is_tolerant: bool) -> Check:
    inner = typing.get_args(hint)
    if typing.get_origin(hint) is tuple:
        return functools.partial(_items, _check_for(inner[0], name, is_tolerant))
    if type(None) in inner:
        check = _check_for(inner[0], name, is_tolerant)
        return lambda value: None if value is None else check(value)
    if hint is float:
        return functools.partial(_figure, _MAX_SECONDS if name.endswith("seconds") else _MAX_FIGURE)
    simple: dict[Any, Check] = {
        str: _text,
        LongText: functools.partial(_text, longest=_MAX_LONG_TEXT),
        int: _count,
        Signed: functools.partial(_count, least=-_MAX_COUNT),
        bool: _flag,
    }
    return simple.get(hint) or functools.partial(build, hint, is_tolerant=is_tolerant)


def _items(check: Check, value: Any) -> tuple[Any, ...]:
    if not isinstance(value, (list, tuple)) or len(value) > MAX_ITEMS:
        raise PayloadError(f"not a list of at most {MAX_ITEMS}")
    return tuple(map(check, value))


def _text(value: Any, longest: int = MAX_TEXT) -> str:
    if type(value) is not str or len(value) > longest:
        raise PayloadError(f"not a text of at most {longest} characters")
    return value


def _flag(value: Any) -> bool:
    if type(value) is not bool:
        raise PayloadError("neither true nor false")
    return value


def _count(value: Any, least: int = 0) -> int:
    if type(value) is not int or not least <= value <= _MAX_COUNT:
        raise PayloadError("not a count within range")
    return value


def _figure(most: float, value: Any) -> float:
    if type(value) not in (float, int) or not 0 <= value <= most:
        raise PayloadError(f"{value!r:.30} is not a figure from 0 to {most:g}")
    return float(value)
