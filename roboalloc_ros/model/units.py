"""Figures with units, to and from seconds, bytes and bytes per second.

Scaling is done in decimal, so that `4.1 ms` and `0.0041` are the same float.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Context, Decimal

from roboalloc_ros.errors import ProblemError

NUMBER = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
UNLIMITED = ("unlimited", "inf", ".inf", ".Inf", ".INF", "Infinity")

_FIGURE = re.compile(rf"([-+]?{NUMBER})\s*(.*)", re.DOTALL)
_GROUPED = re.compile(r"[0-9][,' \u00a0\u202f][0-9]")
_LONGEST_FIGURE = 400
_EXACT = Context(prec=2 * _LONGEST_FIGURE)
_DECIMAL = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
_BINARY = {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30, "Ti": 2**40}


@dataclass(frozen=True)
class Quantity:
    """A kind of figure: every unit that is read, and the few that are written, largest first."""

    noun: str
    example: str
    units: Mapping[str, Decimal] = field(default_factory=dict)
    written: tuple[str, ...] = ()
    bits_or_bytes: str = ""

    def parse(self, text: str) -> float:
        """The figure in `text`. A negative one is refused."""
        text = text.strip().replace("\u2212", "-")
        if text in UNLIMITED:
            return math.inf
        match = _FIGURE.fullmatch(text) if len(text) <= _LONGEST_FIGURE else None
        if match is None or _GROUPED.search(text):
            raise ProblemError(self._why_not(text))
        number = Decimal(match[1])
        if number < 0:
            raise ProblemError(f"'{text}' is negative; write 0 or more")
        value = abs(float(_EXACT.multiply(number, self._scale(match[1], match[2]))))
        if value == math.inf:
            raise ProblemError(f"'{text}' is too large; write a figure such as {self.example}")
        return value

    def format(self, value: float) -> str:
        """Three significant digits, for people."""
        if not math.isfinite(value):
            return "unlimited" if self.bits_or_bytes else "never"
        unit = self._unit_for(abs(value) / 0.9995)
        number = value / float(self.units[unit])
        return f"{number:.0f} {unit}" if 100 <= abs(number) < 1e9 else f"{number:.3g} {unit}"

    def exact(self, value: float) -> str:
        """Text that parses to the very same float."""
        if value == math.inf:
            return UNLIMITED[0]
        if not self.written or 0 < value < 1e-12:
            return repr(float(value))
        unit = self._unit_for(value)
        number = _EXACT.divide(Decimal(repr(abs(float(value)))), self.units[unit])
        return f"{number.normalize(_EXACT):f} {unit}"

    def _unit_for(self, value: float) -> str:
        if value == 0:
            return "s" if "s" in self.written else self.written[-1]
        fitting = (unit for unit in self.written if value >= float(self.units[unit]))
        return next(fitting, self.written[-1])

    def _scale(self, number: str, unit: str) -> Decimal:
        if not unit:
            return Decimal(1)
        if unit in self.units:
            return self.units[unit]
        doubtful = re.fullmatch(r"([kmgt]?)(i?)b?(/s|ps)?", unit.lower())
        if doubtful and self.bits_or_bytes and bool(doubtful[3]) <= ("/" in self.bits_or_bytes):
            prefix = doubtful[1].upper().replace("K", "k")
            in_bytes = f"{prefix.upper()}i" if doubtful[2] and prefix else prefix
            remedy = self.bits_or_bytes.format(f"{number} {in_bytes}", f"{number} {prefix}")
            raise ProblemError(f"'{unit}' could mean bits or bytes; write {remedy}")
        choices = f"use {', '.join(reversed(self.written))}" if self.written else ""
        raise ProblemError(
            f"'{unit}' is not a unit of {self.noun}; {choices or f'write {self.example}'}"
        )

    def _why_not(self, text: str) -> str:
        if len(text) <= _LONGEST_FIGURE and _GROUPED.search(text):
            return grouped_digits(text)
        return f"'{text[:40]}' is not {self.noun}; write a figure such as {self.example}"


def grouped_digits(text: str) -> str:
    """Why `0,5` or `1 000` is refused, with each way to write it."""
    readings = [re.sub(r"(?<=[0-9])[,'\s](?=[0-9])", "", text)]
    if text.count(",") == 1 and "." not in text:
        whole_number_too = re.search(r"[1-9][0-9]*,[0-9]{3}(?![0-9])", text)
        readings = [text.replace(",", "."), *(readings if whole_number_too else ())]
    elif 0 <= text.find(".") < text.rfind(","):
        readings = [text.replace(".", "").replace(",", ".")]
    return (
        f"'{text}' is ambiguous, as numbers take a decimal point and no separators; "
        f"write {' or '.join(readings)}"
    )


def _scaled(
    prefixes: Mapping[str, int], names: tuple[str, ...], divisor: int = 1
) -> dict[str, Decimal]:
    return {p + name: Decimal(n) / divisor for p, n in prefixes.items() for name in names}


_ANY_CASE = {**_DECIMAL, "m": 10**6, "g": 10**9}
_TIMES = {
    "1e-9": ("ns",),
    "1e-6": ("us", "\u00b5s", "\u03bcs", "usec"),
    "1e-3": ("ms", "MS", "msec", "millisecond", "milliseconds"),
    "1": ("s", "S", "sec", "secs", "second", "seconds"),
    "60": ("min", "minute", "minutes"),
    "3600": ("h", "hour", "hours"),
}

SECONDS = Quantity(
    "a time",
    "4 ms",
    {unit: Decimal(scale) for scale, units in _TIMES.items() for unit in units},
    ("s", "ms", "us"),
)
BYTES = Quantity(
    "a size",
    "60 kB",
    _scaled(_DECIMAL | _BINARY, ("B", "byte", "bytes", "Byte", "Bytes"))
    | _scaled(_DECIMAL, ("bit", "bits"), 8),
    ("TB", "GB", "MB", "kB", "B"),
    "{0}B for bytes or {1}bit for bits",
)
BANDWIDTH = Quantity(
    "a bandwidth",
    "40 Mbit/s",
    _scaled(_DECIMAL | _BINARY, ("B/s", "Bps", "byte/s", "bytes/s"))
    | _scaled(_ANY_CASE, ("bit/s", "bits/s", "Bit/s", "bit", "bps"), 8)
    | _scaled(_DECIMAL, ("b/s",), 8),
    ("Gbit/s", "Mbit/s", "kbit/s", "bit/s"),
    "{0}B/s for bytes or {1}bit/s for bits",
)
RATE = Quantity("a rate", "10 Hz", dict.fromkeys(("Hz", "hz", "/s", "fps"), Decimal(1)), ("Hz",))
CORES = Quantity("a number of cores", "4", dict.fromkeys(("cores", "core"), Decimal(1)))
FRACTION = Quantity("a fraction", "0.8", {"%": Decimal("0.01")})

parse_seconds = SECONDS.parse
parse_bytes = BYTES.parse
parse_bandwidth = BANDWIDTH.parse
format_seconds = SECONDS.format
format_bytes = BYTES.format
format_bandwidth = BANDWIDTH.format


def rounded(figure: float, digits: int = 4) -> float:
    """For measurements: more digits than these are noise, and clutter a snapshot."""
    return float(f"{figure:.{digits}g}")
