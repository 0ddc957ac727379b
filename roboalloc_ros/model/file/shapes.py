"""The forms that a value can take. Each is read, written and described to editors in one place."""

from __future__ import annotations

import dataclasses
import math
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.file.tree import Entries, Items, Node, Scalar, is_empty
from roboalloc_ros.model.names import LONGEST_NAME, Place, check_name
from roboalloc_ros.model.units import NUMBER, UNLIMITED, Quantity
from roboalloc_ros.model.validation import MAX_FIGURE

Schema = dict[str, Any]

LONGEST_TEXT = 4096
_FIGURES_REMEMBERED = 4096

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_OTHER_WORDS = {
    "cores": ("cpus", "cpu"),
    "after": ("depends", "depends_on", "dependencies", "deps", "requires", "needs"),
    "runtime": ("time", "duration"),
    "latency": ("delay", "ping"),
    "memory": ("ram", "mem"),
    "algorithms": ("stages", "pipeline"),
    "machines": ("hosts", "robots", "nodes"),
    "from": ("source", "src"),
    "to": ("target", "dst"),
}


@dataclass(frozen=True)
class Shape:
    """One form that a value can take, such as a time or a list of names.

    `read` makes a value from the tree; `write` makes plain data that reads back as it.
    """

    read: Callable[[Node, Place], Any]
    schema: Schema
    write: Callable[[Any], Any] = lambda value: value


@dataclass(frozen=True)
class Key:
    """One key of the problem file, with the shape of its value and its description for editors."""

    name: str
    shape: Shape
    description: str
    required: bool = False


def text_of(node: Node, place: Place, wanted: str = "one value") -> str:
    if not isinstance(node, Scalar):
        raise _wrong_shape(node, wanted, place)
    if len(node.text) > LONGEST_TEXT:
        raise ProblemError(f"it is over {LONGEST_TEXT} characters long; write {wanted}", place)
    return node.text


def entries_of(node: Node, place: Place, wanted: str = "'key: value' pairs") -> dict[str, Node]:
    if is_empty(node) or (isinstance(node, Items) and not node.items):
        return {}
    if not isinstance(node, Entries):
        raise _wrong_shape(node, wanted, place)
    return node.values


def items_of(node: Node) -> list[Node]:
    """One thing stands for a list of it. An item left blank is skipped."""
    items = node.items if isinstance(node, Items) else [node]
    return [item for item in items if not (is_empty(item) and not text_of(item, ()))]


def read_keys(node: Node, keys: Sequence[Key], place: Place) -> dict[str, Any]:
    """The values of those `keys` that are given. An empty value counts as absent."""
    known = {key.name: key for key in keys}
    found = {}
    for name, value in entries_of(node, place, f"pairs such as '{keys[0].name}: ...'").items():
        if name not in known:
            raise ProblemError(f"unknown key '{name}'; {_meant(name, known)}", (*place, name))
        if not is_empty(value):
            found[name] = known[name].shape.read(value, (*place, name))
    for key in keys:
        if key.required and key.name not in found:
            raise ProblemError(f"'{key.name}' is missing; add it. {key.description}", place)
    return found


def write_keys(values: Mapping[str, Any], keys: Sequence[Key]) -> dict[str, Any]:
    return {key.name: key.shape.write(values[key.name]) for key in keys if key.name in values}


def given(part: Any, **defaults: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    found = {}
    for field in dataclasses.fields(part):
        made = field.default_factory() if callable(field.default_factory) else field.default
        if (value := getattr(part, field.name)) != defaults.get(field.name, made):
            found[field.name] = value
    return found


def record(kind: type, keys: Sequence[Key], **defaults: Any) -> Shape:
    return Shape(
        lambda node, place: kind(**defaults | read_keys(node, keys, place)),
        keys_schema(keys),
        lambda part: write_keys(given(part, **defaults), keys),
    )


def keys_schema(keys: Sequence[Key]) -> Schema:
    def described(key: Key) -> Schema:
        schema = key.shape.schema
        return {"description": key.description, **(schema if key.required else or_empty(schema))}

    required = [key.name for key in keys if key.required]
    return {
        "type": "object",
        "properties": {key.name: described(key) for key in keys},
        "additionalProperties": False,
        **({"required": required} if required else {}),
    }


def or_empty(schema: Schema) -> Schema:
    if "type" not in schema or "enum" in schema:
        return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}
    kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    return {**schema, "type": [*kinds, "null"]}


def figure(quantity: Quantity, *, positive: bool = False, unlimited: bool = False) -> Shape:
    wanted = f"{quantity.noun} such as {quantity.example}"
    parse = lru_cache(_FIGURES_REMEMBERED)(quantity.parse)

    def read(node: Node, place: Place) -> float:
        text = text_of(node, place, wanted)
        try:
            return parse(text)
        except ProblemError as error:
            raise ProblemError(error.cause, place) from None

    def write(value: float) -> str | float:
        return quantity.exact(value) if quantity.written or value == math.inf else float(value)

    words = "".join(f"|{re.escape(word)}" for word in UNLIMITED if unlimited)
    schema = {
        "type": ["number", "string"],
        "exclusiveMinimum" if positive else "minimum": 0,
        **({} if unlimited else {"maximum": MAX_FIGURE}),
        "pattern": rf"^\s*(?:\+?{NUMBER}\s*(?:{'|'.join(quantity.units)})?{words})\s*$",
    }
    return Shape(read, schema, write)


def count(most: int) -> Shape:
    def read(node: Node, place: Place) -> int:
        text = text_of(node, place, "a whole number").strip()
        if not (found := re.fullmatch(r"([-+]?[0-9]{1,18})(\.0*)?", text)):
            raise ProblemError(f"'{text}' is not a whole number; write such as 1 or 2", place)
        return int(found[1])

    limits = {"minimum": 1, "maximum": most, "pattern": "^[1-9][0-9]*$"}
    return Shape(read, {"type": ["integer", "string"], **limits}, int)


def whole_number(most: int) -> Shape:
    """Of either sign."""
    limits = {"minimum": -most, "maximum": most, "pattern": "^[-+]?[0-9]+$"}
    return dataclasses.replace(count(most), schema={"type": ["integer", "string"], **limits})


def count_or(word: str, most: int) -> Shape:
    number = count(most)

    def read(node: Node, place: Place) -> int | str:
        if text_of(node, place, f"a whole number or {word}").strip().lower() == word:
            return word
        try:
            return int(number.read(node, place))
        except ProblemError as error:
            raise ProblemError(f"{error.cause}, or {word}", place) from None

    def write(value: int | str) -> int | str:
        return word if value == word else int(value)

    return Shape(read, {"anyOf": [number.schema, *choice([word]).schema["anyOf"]]}, write)


def choice(words: Sequence[str], noun: str = "") -> Shape:
    def read(node: Node, place: Place) -> str:
        word = text_of(node, place).strip().lower()
        check_name(word, words, noun or str(place[-1]), place)
        return word

    any_case = "|".join("".join(f"[{c}{c.upper()}]" for c in word) for word in words)
    pattern = {"type": "string", "pattern": f"^(?:{any_case})$"}
    return Shape(read, {"anyOf": [{"enum": list(words)}, pattern]})


def form(pattern: str) -> Shape:
    """Text of a set form, which the model's own rules then check."""
    schema = {"type": "string", "pattern": f"^{pattern}$"}
    return Shape(lambda node, place: text_of(node, place).strip(), schema)


def mapping(values: Shape, wanted: str) -> Shape:
    def read(node: Node, place: Place) -> dict[str, Any]:
        given = entries_of(node, place, wanted).items()
        return {k: values.read(value, (*place, k)) for k, value in given if not is_empty(value)}

    schema = {"type": "object", "additionalProperties": or_empty(values.schema)}
    return Shape(read, schema, lambda given: {k: values.write(v) for k, v in given.items()})


def list_of(one: Shape) -> Shape:
    return Shape(
        lambda node, place: tuple(one.read(x, (*place, i)) for i, x in enumerate(items_of(node))),
        {"type": "array", "items": one.schema},
        lambda values: [one.write(each) for each in values],
    )


def by_task(one: Shape) -> Shape:
    """One value for all tasks, or a map from tasks to theirs."""
    several = mapping(one, "{task: value}")
    return Shape(
        lambda node, place: (several if isinstance(node, Entries) else one).read(node, place),
        {"anyOf": [*one.schema.get("anyOf", [one.schema]), several.schema]},
        lambda value: (several if isinstance(value, Mapping) else one).write(value),
    )


def _read_name(node: Node, place: Place) -> str:
    text = text_of(node, place, "a name")
    if text.startswith(("\u201c", "\u201e", "\u2018")) and isinstance(node, Scalar) and node.plain:
        raise ProblemError(f'{text} is in typographic quotes; use " or none', place)
    return text.strip()


def _read_names(node: Node, place: Place) -> tuple[str, ...]:
    if isinstance(node, Scalar) and node.plain and re.search("[,;]", node.text):
        listed = ", ".join(name.strip() for name in re.split("[,;]", text_of(node, place)))
        raise ProblemError(f"'{node.text}' is one name; for a list write [{listed}]", place)
    return tuple(_read_name(item, place) for item in items_of(node))


def _read_flag(node: Node, place: Place) -> bool:
    text = text_of(node, place, "true or false").strip()
    if text.lower() not in _FLAGS:
        raise ProblemError(f"'{text}' is neither; write true or false", place)
    return _FLAGS[text.lower()]


def _read_command(node: Node, place: Place) -> tuple[str, ...]:
    if isinstance(node, Items):
        return tuple(text_of(item, place, "a word of the command") for item in node.items)
    text = text_of(node, place, "a command")
    try:
        return tuple(shlex.split(text))
    except ValueError as error:
        raise ProblemError(f"{str(error).lower()}; mend it, or list the words", place) from None


def _wrong_shape(node: Node, wanted: str, place: Place) -> ProblemError:
    if isinstance(node, Scalar):
        hint = ", with a space after each colon" if ":" in node.text else ""
        return ProblemError(f"found the text '{node.text[:40]}'; write {wanted}{hint}", place)
    found = "a list" if isinstance(node, Items) else "a mapping"
    return ProblemError(f"found {found}; write {wanted}", place)


def _meant(name: str, known: Mapping[str, Key]) -> str:
    for key, words in _OTHER_WORDS.items():
        if key in known and name.lower() in words:
            return f"did you mean '{key}'?"
    return suggest(name[:LONGEST_NAME], known)


# An editor's YAML parser sees the names `007` and `no` as a number and a boolean.
_WORD: Schema = {"type": ["string", "number", "boolean"]}
_WORDS: Schema = {"type": ["array", *_WORD["type"]], "items": _WORD}

NAME = Shape(_read_name, {**_WORD, "minLength": 1, "maxLength": LONGEST_NAME})
NAMES = Shape(_read_names, {**_WORDS, "uniqueItems": True}, list)
FLAG = Shape(_read_flag, {"anyOf": [{"type": "boolean"}, {"enum": list(_FLAGS)}]})
COMMAND = Shape(_read_command, {**_WORDS, "minItems": 1, "minLength": 1}, list)
