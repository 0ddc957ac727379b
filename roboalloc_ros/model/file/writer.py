"""From a Problem to a file that reads back as the same, and to a digest of its meaning."""

from __future__ import annotations

import hashlib
import json
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from roboalloc_ros.model.file.keys import TOP_KEYS, VERSION
from roboalloc_ros.model.file.shapes import given, write_keys
from roboalloc_ros.model.problem import Problem

_OPTIONS = ("version", "objective", "dispatch", "max_load", "queueing", "freshness", "sync")
_FAILOVER = ("standby", "recovery")
_PLAN_IN_FORCE = ("plan", "routes", "shares", "staffing", "variants")
_PARTS = ("machines", "links", "radios", "algorithms", "tasks")
_ORDER = (*_OPTIONS, *_FAILOVER, *_PARTS, *_PLAN_IN_FORCE, "provenance")
_BARE = re.compile(r"(?:[^\W\d]|/)[\w./-]*(?::[\w.]+)?|[0-9][0-9.]* [A-Za-z/]+")
_YAML_WORDS = frozenset(("y", "n", "yes", "no", "on", "off", "true", "false", "null"))


def dumps(problem: Problem) -> str:
    """The problem as YAML, with units, and without the keys that have their default."""
    document = _document(problem)
    return "".join(
        f"{line}\n" for key in _ORDER if key in document for line in _section(key, document[key])
    )


def digest(problem: Problem) -> str:
    """16 hex digits that differ when two problems mean different things. Its plan is left out."""
    document = _document(problem)
    for key in (*_PLAN_IN_FORCE, "provenance"):
        document.pop(key, None)
    for machine in document.get("machines", {}).values():
        machine["needs"] = sorted(machine.get("needs", ()))
    for radio in document.get("radios", {}).values():
        radio["shared_by"].sort()
    for task in document.get("tasks", {}).values():
        task["algorithms"].sort()
    for algorithm in document["algorithms"].values():
        for each in (algorithm, *algorithm.get("variants", {}).values()):
            each.get("allowed", []).sort()
        algorithm.setdefault("after", [])
    document["links"] = sorted(
        [link.source, link.target, abs(float(link.latency)), float(link.bandwidth)]
        for link in problem.links
    )
    return checksum(document)


def checksum(data: Any) -> str:
    """16 hex digits, whatever the order of the keys."""
    return hashlib.sha256(json.dumps(_sorted(data)).encode()).hexdigest()[:16]


def _document(problem: Problem) -> dict[str, Any]:
    return write_keys({"version": VERSION, **given(problem)}, TOP_KEYS)


def _sorted(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(sorted((json.dumps(key), _sorted(item)) for key, item in value.items()))
    return [_sorted(item) for item in value] if isinstance(value, list) else value


def _section(key: str, value: Any) -> Iterator[str]:
    if not value or not isinstance(value, dict | list):
        yield f"{key}: {_inline(value)}"
        return
    yield f"{key}:"
    if isinstance(value, list):
        yield from (f"  - {_inline(item)}" for item in value)
        return
    for name, item in value.items():
        if key in ("algorithms", "provenance") and item:
            yield f"  {_inline(name)}:"
            for field, each in item.items():
                if field == "variants":
                    yield from (f"    {line}" for line in _section(field, each))
                else:
                    yield f"    {_inline(field)}: {_inline(each)}"
        else:
            yield f"  {_inline(name)}: {_inline(item)}"


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    # Other YAML readers take 1e-05 as text, and 1.0e-05 as a number.
    return re.sub(r"^(-?[0-9]+)e", r"\1.0e", json.dumps(value))


def _text(text: str) -> str:
    """Bare where every YAML reader takes it as text, and otherwise in quotes."""
    composed = unicodedata.is_normalized("NFC", text)
    if composed and _BARE.fullmatch(text) and text.lower() not in _YAML_WORDS:
        return text
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(_character(each, composed) for each in escaped) + '"'


def _character(character: str, composed: bool) -> str:
    if character.isprintable() and (composed or character.isascii()):
        return character
    return character.encode("unicode_escape").decode()
