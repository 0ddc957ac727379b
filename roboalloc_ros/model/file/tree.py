"""YAML as a tree of untyped text with line numbers.

The tree is built from the parser's events, not by PyYAML's loaders: they recurse without bound,
drop duplicate keys in silence, and turn the names `007` and `no` into 7 and False.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from roboalloc_ros.model.file.encoding import LineError
from roboalloc_ros.model.file.foreign_syntax import json_fault
from roboalloc_ros.model.units import grouped_digits
from roboalloc_ros.model.validation import too_many

MAX_DEPTH = 32
MAX_VALUES = 1_000_000
# A long text counts as several values, so that aliases of it cannot fill the memory either.
_CHARACTERS_PER_VALUE = 64

_LONGEST_KEY = 1024
_TOO_DEEP = f"it is nested over {MAX_DEPTH} deep; flatten it"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CORE = "tag:yaml.org,2002:"
_TYPED_TAGS = {_CORE + name for name in ("int", "float", "bool", "null")}
_TAGS = {None, "!", _CORE + "str", _CORE + "seq", _CORE + "map", _CORE + "merge", *_TYPED_TAGS}
_EMPTY = frozenset(("", "~", "null", "Null", "NULL"))


@dataclass(slots=True)
class Scalar:
    """One value as it was typed. It is `plain` if it was not in quotes."""

    line: int
    text: str
    plain: bool


@dataclass(slots=True)
class Items:
    """A list."""

    line: int
    items: list[Node] = field(default_factory=list)


@dataclass(slots=True)
class Entries:
    """A mapping.

    At the top level, `templates` has each key under which an anchor is defined, with those of its
    values that other keys use by an alias.
    """

    line: int
    values: dict[str, Node] = field(default_factory=dict)
    keys: dict[str, Scalar] = field(default_factory=dict)
    templates: dict[str, list[Node]] = field(default_factory=dict)


Node = Scalar | Items | Entries


def is_empty(node: Node) -> bool:
    return isinstance(node, Scalar) and node.plain and node.text in _EMPTY


def parse(text: str, most_entries: Mapping[str, int]) -> Node:
    """The one document in `text`. `most_entries` bounds the mappings under top-level keys."""
    try:
        return _Builder(iter(_LOADER(text).get_event, None), most_entries).document()
    except yaml.MarkedYAMLError as error:
        raise json_fault(text) or _syntax_error(error, text.split("\n")) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, LineError):
            raise
        raise LineError(f"this is not YAML ({error}); save it as plain text", 1) from None


class _Anchored(NamedTuple):
    """What an alias stands for, its size, and the list of what its top-level key has lent."""

    node: Node
    values: int
    height: int
    lent: list[Node]


class _Builder:
    """Builds the tree from the parser's events, within the limits on size and depth."""

    def __init__(self, events: Iterator[Any], most_entries: Mapping[str, int]) -> None:
        self._events = events
        self._most_entries = most_entries
        self._anchors: dict[str, _Anchored] = {}
        self._anchors_seen = 0
        self._lent: list[Node] = []
        self._values = 0
        self._deepest = 0

    def document(self) -> Node:
        found: Node = Scalar(1, "", True)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if not is_empty(node) and not is_empty(found):
                    raise LineError("a second document starts; remove the '---'", node.line)
                found = found if is_empty(node) else node
        return found

    def _node(self, event: Any, depth: int, top_key: str = "") -> Node:
        line = event.start_mark.line + 1
        if type(event) is yaml.ScalarEvent and event.anchor is None and event.tag is None:
            # Most of a large file takes this short way.
            self._count(1 + len(event.value) // _CHARACTERS_PER_VALUE, depth, line)
            return Scalar(line, event.value, event.implicit[0])
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), line, depth)
        if event.tag not in _TAGS:
            raise LineError(f"the tag '{event.tag}' means nothing here; remove it", line)
        if event.anchor is None:
            return self._content(event, line, depth, top_key)
        before, deepest, self._deepest = self._values, self._deepest, depth
        node = self._content(event, line, depth, top_key)
        size = self._values - before, self._deepest - depth
        self._anchors[event.anchor] = _Anchored(node, *size, self._lent)
        self._anchors_seen += 1
        self._deepest = max(deepest, self._deepest)
        return node

    def _content(self, event: Any, line: int, depth: int, top_key: str) -> Node:
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // _CHARACTERS_PER_VALUE, depth, line)
            return Scalar(line, event.value, event.implicit[0] or event.tag in _TYPED_TAGS)
        self._count(1, depth, line)
        if isinstance(event, yaml.MappingStartEvent):
            return self._entries(Entries(line), bool(event.flow_style), depth, top_key)
        node = Items(line)
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            node.items.append(self._node(event, depth + 1))
        return node

    def _alias(self, anchor: str, line: int, depth: int) -> Node:
        if anchor not in self._anchors:
            raise LineError(
                f"'*{anchor}' has no finished anchor '&{anchor}' above it; "
                "define one, or put the text in quotes",
                line,
            )
        node, values, height, lent = self._anchors[anchor]
        self._count(values, depth + height, line)
        if lent is not self._lent:
            lent.append(node)
        return node

    def _count(self, values: int, depth: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise LineError(
                f"with aliases expanded it holds over {MAX_VALUES:,} keys and values; "
                "use fewer, such as runtimes by type or tier",
                line,
            )
        if depth > self._deepest:
            self._deepest = depth
            if depth > MAX_DEPTH:
                raise LineError(_TOO_DEEP, line)

    def _entries(self, node: Entries, in_braces: bool, depth: int, top_key: str) -> Entries:
        most = self._most_entries.get(top_key, MAX_VALUES)
        value: Node | None = None
        merged: list[Node] = []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, previous, anchors = self._key(event, depth), value, self._anchors_seen
            if not depth:
                self._lent = []
            value = self._node(next(self._events), depth + 1, "" if depth else key.text)
            if in_braces and key.plain and is_empty(value):
                _check_not_split(previous, key, value)
            if key.text == "<<" and key.plain:
                merged += value.items if isinstance(value, Items) else [value]
                continue
            _add(node, key, value)
            if not depth and self._anchors_seen > anchors:
                node.templates[key.text] = self._lent
            if len(node.keys) > most:
                raise LineError(too_many(top_key, most), key.line)
        for source in merged:
            _merge(node, source)
        return node

    def _key(self, event: Any, depth: int) -> Scalar:
        key = self._node(event, depth + 1)
        if not isinstance(key, Scalar):
            raise LineError(
                "a list or mapping cannot be a key; put text with [ or { in quotes", key.line
            )
        if len(key.text) > _LONGEST_KEY:
            raise LineError(f"a key is over {_LONGEST_KEY} characters long; shorten it", key.line)
        return key


def _add(node: Entries, key: Scalar, value: Node) -> None:
    if key.text in node.keys:
        raise LineError(
            f"duplicate key '{key.text}', first given on line {node.keys[key.text].line}; "
            "remove or rename one",
            key.line,
        )
    node.keys[key.text], node.values[key.text] = key, value


def _merge(node: Entries, source: Node) -> None:
    if not isinstance(source, Entries):
        raise LineError("'<<' merges only mappings; write <<: *anchor", source.line)
    for name, key in source.keys.items():
        if name not in node.keys:
            _add(node, key, source.values[name])


def _check_not_split(previous: Node | None, key: Scalar, value: Node) -> None:
    """Between braces, `a: 0,5` and `a:5` are legal YAML: each makes a key with no value."""
    if not isinstance(value, Scalar) or value.text:
        return
    after_digit = isinstance(previous, Scalar) and previous.text[-1:].isdigit()
    if after_digit and key.text[:1].isdigit() and isinstance(previous, Scalar):
        raise LineError(grouped_digits(f"{previous.text},{key.text}"), key.line)
    halves = [half.strip() for half in re.split("[:=]", key.text, maxsplit=1)]
    if len(halves) == 2 and all(halves):
        raise LineError(f"'{key.text}' has no value; write '{': '.join(halves)}'", key.line)


def _syntax_error(error: yaml.MarkedYAMLError, lines: list[str]) -> LineError:
    mark = error.problem_mark or error.context_mark
    line = min(mark.line if mark else 0, len(lines) - 1)
    context = error.context or ""
    start = error.context_mark.line if error.context_mark else line
    column = mark.column if mark else 0
    if "\t" in lines[line][: column + 1]:
        return LineError("YAML allows no tab here; indent with spaces", line + 1)
    for number in range(max(line - 1, 0), line + 1):
        if lines[number].lstrip().startswith("``"):
            return LineError("this is a Markdown fence; remove the lines of ```", number + 1)
    if "nesting depth" in (error.problem or ""):
        return LineError(_TOO_DEEP, line + 1)
    if "simple key" in context:
        return LineError("this line is not 'key: value'; add the colon and a space", start + 1)
    if "quoted scalar" in context and "escape" not in (error.problem or ""):
        return LineError("a quote is never closed; close it", start + 1)
    if "flow" in context:
        remedy = f"close the [ or {{ of line {start + 1}, and quote text that holds , : [ ] {{ }}"
    elif "quoted scalar" in context:
        remedy = "put text with backslashes in single quotes"
    else:
        remedy = "check the indentation and the space after each colon, here and just above"
    return LineError(f"invalid YAML, {error.problem}; {remedy}", line + 1)
