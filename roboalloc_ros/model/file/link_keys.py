"""The values of the keys for coding and for radios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from roboalloc_ros.model import units
from roboalloc_ros.model.coding import (
    BEST_QUALITY,
    INPUT,
    JPEG,
    LOSSY_OUTPUT,
    OUTPUT,
    Coding,
    Compression,
    Times,
)
from roboalloc_ros.model.file.shapes import (
    NAMES,
    Key,
    Shape,
    choice,
    count,
    figure,
    keys_schema,
    mapping,
    read_keys,
    record,
    write_keys,
)
from roboalloc_ros.model.file.tree import Node, Scalar
from roboalloc_ros.model.names import Place
from roboalloc_ros.model.parts import Radio

_TIME = figure(units.SECONDS)
_BY_LABEL = mapping(_TIME, "a time, or times such as {robot: 9 ms, fog: 2 ms}")
_FORMAT = choice([JPEG])
_COMPRESSION = record(
    Compression,
    (
        Key("format", _FORMAT, "jpeg."),
        Key("quality", count(BEST_QUALITY), "From 1 to 100. Default: 90."),
    ),
)


def _read_times(node: Node, place: Place) -> Any:
    return (_TIME if isinstance(node, Scalar) else _BY_LABEL).read(node, place)


def _write_times(times: Times) -> Any:
    return (_BY_LABEL if isinstance(times, Mapping) else _TIME).write(times)


def _read_compression(node: Node, place: Place) -> Compression:
    if isinstance(node, Scalar):
        return Compression(_FORMAT.read(node, (*place, "format")))
    return _COMPRESSION.read(node, place)


TIMES = Shape(_read_times, {"anyOf": [_TIME.schema, _BY_LABEL.schema]}, _write_times)
COMPRESS = Shape(
    _read_compression,
    {"anyOf": [*_FORMAT.schema["anyOf"], _COMPRESSION.schema]},
    lambda given: given.format if given == Compression() else dict(vars(given)),
)
_CODING = record(
    Coding,
    (
        Key("size", figure(units.BYTES), "Its size when it is coded.", True),
        Key("encode", TIMES, "The sender's time for that, given as runtime is."),
        Key("decode", TIMES, "The receiver's time."),
    ),
)
_CODED_KEYS = (
    Key(INPUT, _CODING, "Its input, as compress permits."),
    Key(OUTPUT, _CODING, "Its output, without loss."),
    Key(LOSSY_OUTPUT, _CODING, "Its output, for an algorithm that has compress."),
)
CODED = Shape(
    lambda node, place: read_keys(node, _CODED_KEYS, place),
    keys_schema(_CODED_KEYS),
    lambda codings: write_keys(codings, _CODED_KEYS),
)
_RADIO_KEYS = (
    Key("shared_by", NAMES, "The machines, types or tiers that are on it.", True),
    Key(
        "bandwidth",
        figure(units.BANDWIDTH, positive=True),
        "For all of them, in both directions together. Default: that of their fastest link.",
    ),
)
RADIOS = mapping(record(Radio, _RADIO_KEYS), "{name: {shared_by: robot}}")
