"""The record of each release, and what a later checkout has lost of it."""

import json
import math
from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
CHANGED_ON_PURPOSE = [
    # Frames overlap unless the user says otherwise. Any number that was valid means what it did.
    "/machine.launch.py/defaults/frames_in_flight was '1', and is '0'",
    "/roboalloc/verbs/up/verbs/machine/arguments/--frames-in-flight/default was '1', and is '0'",
]


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def losses(released, current):
    """A sentence for each thing in `released` that `current` lacks or has changed.

    A dict may gain keys, so a set that may grow is written as a dict. A list must stay as it is.
    The list under the key `required` is the exception: it may shrink, and may not grow.
    """
    return list(_losses(released, json.loads(json.dumps(current)), ""))


def _losses(released, current, place):
    if isinstance(released, dict) and isinstance(current, dict):
        for key, value in released.items():
            if key not in current:
                yield f"{place}/{key} is gone"
            elif key == "required":
                yield from (f"{place} now requires {n}" for n in current[key] if n not in value)
            else:
                yield from _losses(value, current[key], f"{place}/{key}")
    elif isinstance(released, list) and isinstance(current, list) and len(released) == len(current):
        for index, pair in enumerate(zip(released, current, strict=True)):
            yield from _losses(*pair, f"{place}/{index}")
    elif not _is_same(released, current):
        yield f"{place} was {released!r}, and is {current!r}"


def _is_same(released, current):
    if type(released) in (int, float) and type(current) in (int, float):
        return math.isclose(released, current, rel_tol=1e-9, abs_tol=1e-12)
    return type(released) is type(current) and released == current


def fields_of(value, place=""):
    """The kinds of value at each dotted path of a JSON value, for output that varies by run."""
    if isinstance(value, dict):
        kind, parts = "object", [(f"{place}.{key}", each) for key, each in value.items()]
    elif isinstance(value, (list, tuple)):
        kind, parts = "list", [(f"{place}[]", each) for each in value]
    else:
        kinds = {str: "text", bool: "flag", int: "number", float: "number", type(None): "null"}
        kind, parts = kinds[type(value)], []
    fields = {place: kind} if place else {}
    for inner, each in parts:
        fields.update(fields_of(each, inner))
    return fields
