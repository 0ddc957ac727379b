"""Numbers whose unit was probably forgotten. They keep their meaning, and get a warning."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.file.tree import Entries, Items, Node, Scalar
from roboalloc_ros.model.names import Place


class UsualUnit(NamedTuple):
    """What a bare number means at some `paths`, and the unit that people think in there.

    In a path, `*` is any name or item. A number in the `unlikely` range always gets a warning. One
    in the `doubtful` range gets one unless the file is plainly written in bare units throughout.
    """

    paths: str
    bare: str
    usual: str
    unlikely: tuple[float, float]
    doubtful: tuple[float, float] = (0, 0)


_TINY = math.ulp(0)
_GPU_PATHS = "machines.*.gpus.*.memory algorithms.*.gpu_memory algorithms.*.variants.*.gpu_memory"
_USUAL_UNITS = (
    UsualUnit(
        "links.*.bandwidth machines.*.bandwidth radios.*.bandwidth",
        "B/s",
        "Mbit/s",
        (_TINY, 10_001),
    ),
    UsualUnit(f"machines.*.memory {_GPU_PATHS}", "B", "GB", (_TINY, 128)),
    UsualUnit(f"machines.*.memory {_GPU_PATHS}", "B", "MB", (128, 1e5), (1e5, 1e6)),
    UsualUnit(
        "machines.*.reserved machines.*.background algorithms.*.memory algorithms.*.resident "
        "algorithms.*.memory_limit algorithms.*.variants.*.memory algorithms.*.variants.*.resident",
        "B",
        "MB",
        (_TINY, 1e3),
        (1e3, 1e5),
    ),
    UsualUnit(
        "algorithms.*.input algorithms.*.output algorithms.*.data.size algorithms.*.coded.*.size",
        "B",
        "kB",
        (_TINY, 1),
        (1, 1e3),
    ),
    UsualUnit("links.*.latency sync machines.*.overhead", "s", "ms", (1, math.inf)),
    UsualUnit(
        "algorithms.*.runtime.* algorithms.*.cpu.* algorithms.*.coded.*.encode.* "
        "algorithms.*.coded.*.decode.* machines.*.deadline recovery algorithms.*.node.silence "
        "algorithms.*.node.stop_timeout algorithms.*.spread.* algorithms.*.marginal.* "
        "algorithms.*.variants.*.runtime.* algorithms.*.variants.*.marginal.* "
        "algorithms.*.subscribe.*.max_age tasks.*.deadline tasks.*.expires",
        "s",
        "ms",
        (30, math.inf),
        (2, 30),
    ),
    UsualUnit("algorithms.*.timeout", "s", "ms", (1000, math.inf), (100, 1000)),
)
_NAMED_BY_USERS = (
    "machines",
    "algorithms",
    "radios",
    "tasks",
    "coded",
    "runtime",
    "cpu",
    "spread",
    "marginal",
    "variants",
    "encode",
    "decode",
)


class _BareNumber(NamedTuple):
    """One number of the file that has no unit."""

    unit: UsualUnit
    place: Place
    text: str

    def is_in(self, limits: tuple[float, float]) -> bool:
        return limits[0] <= float(self.text) < limits[1]

    @property
    def is_unlikely(self) -> bool:
        is_split_byte = self.unit.bare == "B" and not float(self.text).is_integer()
        return self.is_in(self.unit.unlikely) or (is_split_byte and self.is_in(self.unit.doubtful))


def unit_warnings(root: Node) -> Iterator[ProblemError]:
    """One warning for each key, however often it lacks its unit. `root` has been read as valid."""
    bare: dict[str, list[_BareNumber]] = {}
    has_units = False
    for unit in _USUAL_UNITS:
        for path in unit.paths.split():
            for place, value in _values_at(root, path.split("."), ()):
                if _is_number(value.text):
                    bare.setdefault(path, []).append(_BareNumber(unit, place, value.text.strip()))
                else:
                    has_units = has_units or value.text[:1].isdigit()
    is_careless = has_units or any(each.is_unlikely for found in bare.values() for each in found)
    for found in bare.values():
        doubted = [n for n in found if n.is_unlikely or (is_careless and n.is_in(n.unit.doubtful))]
        if doubted:
            yield _warning(doubted[0], len(doubted) - 1)


def _warning(number: _BareNumber, more: int) -> ProblemError:
    meant, usual = (f"{number.text} {unit}" for unit in (number.unit.bare, number.unit.usual))
    others = f" (and {more:,} more like it)" if more else ""
    return ProblemError(
        f"a bare {number.text} means {meant}{others}; write its unit, such as {usual}", number.place
    )


def _is_number(text: str) -> bool:
    """Of a figure that is known to be valid. No unit ends in a digit."""
    return text.rstrip()[-1:] in tuple("0123456789.")


def _values_at(node: Node, path: Sequence[str], place: Place) -> Iterator[tuple[Place, Scalar]]:
    """One value may stand for a table of times, and one entry for a list."""
    if isinstance(node, Scalar):
        if not path or path == ["*"]:
            yield place, node
    elif isinstance(node, Items):
        for index, item in enumerate(node.items):
            yield from _values_at(item, path[1:], (*place, index))
    elif isinstance(node, Entries) and path:
        if path[0] != "*":
            children = {path[0]: node.values[path[0]]} if path[0] in node.values else {}
        elif place[-1] in _NAMED_BY_USERS:
            children = node.values
        else:
            yield from _values_at(node, path[1:], place)
            return
        for key, child in children.items():
            yield from _values_at(child, path[1:], (*place, key))
