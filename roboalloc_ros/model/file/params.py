"""An algorithm's `params`: the one place where the text itself decides a value's type."""

from __future__ import annotations

import re
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file import tree
from roboalloc_ros.model.file.shapes import Shape, entries_of
from roboalloc_ros.model.file.tree import Entries, Items, Node, Scalar, is_empty
from roboalloc_ros.model.names import Place
from roboalloc_ros.model.units import NUMBER, grouped_digits

_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]*(_[0-9]+)*|0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+)")
_FLOAT = re.compile(rf"[-+]?{NUMBER}")
_LONGEST_NUMBER = 400
_WORDS = {"true": True, "false": False} | {
    f"{sign}.{word}": float(sign + word) for sign in ("", "+", "-") for word in ("inf", "nan")
}


def _read_params(node: Node, place: Place) -> dict[str, Any]:
    return {key: _data(value, (*place, key)) for key, value in entries_of(node, place).items()}


def _data(node: Node, place: Place) -> Any:
    if isinstance(node, Items):
        return [_data(item, (*place, index)) for index, item in enumerate(node.items)]
    if isinstance(node, Entries):
        return {_key(node.keys[k]): _data(value, (*place, k)) for k, value in node.values.items()}
    if is_empty(node):
        return None
    return _typed(node.text, place) if node.plain else node.text


def _key(key: Scalar) -> str | int:
    is_number = key.plain and re.fullmatch(r"0|-?[1-9][0-9]{0,99}", key.text)
    return int(key.text) if is_number else key.text


def _typed(text: str, place: Place) -> Any:
    if len(text) > _LONGEST_NUMBER:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.lower() in ("yes", "no", "on", "off"):
        raise ProblemError(
            f"'{text}' could be a flag or a word; write true or false, or put it in quotes", place
        )
    if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
        raise ProblemError(f"{grouped_digits(text)}, or put it in quotes", place)
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    # Digits with a leading zero, such as a serial number, stay text.
    return float(text) if _FLOAT.fullmatch(text) and re.search("[.eE]", text) else text


def read_value(text: str) -> Any:
    """One parameter's value, written as in a file. Raises ProblemError."""
    return _data(tree.parse(text, {}), ("value",))


PARAMS = Shape(_read_params, {"type": "object"}, dict)
