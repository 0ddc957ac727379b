"""Coding of what crosses a link: what the file permits, what it costs, and when it pays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

JPEG, BEST_QUALITY = "jpeg", 100
CODED_VALUES = INPUT, OUTPUT, LOSSY_OUTPUT = ("input", "output", "lossy_output")

LEAST_GAIN_SECONDS = 0.002
"""A value is coded only if that gets it across so much sooner."""

Times = float | Mapping[str, float]
"""Seconds on every machine, or by label as a runtime is given."""


@dataclass(frozen=True)
class Compression:
    """Permits lossy coding of the images that go into an algorithm."""

    format: str = JPEG
    quality: int = 90


@dataclass(frozen=True)
class Coding:
    """The size of a value when it is coded, and the time that takes at each end."""

    size: float
    encode: Times = 0.0
    decode: Times = 0.0

    @property
    def labels(self) -> list[str]:
        given = (self.encode, self.decode)
        return [label for times in given if isinstance(times, Mapping) for label in times]

    def seconds(self, sender: Sequence[str], receiver: Sequence[str]) -> float:
        """At both ends together, for machines with these labels."""
        return seconds_for(self.encode, sender) + seconds_for(self.decode, receiver)


def seconds_for(times: Times, labels: Sequence[str]) -> float:
    """For a machine with these labels, the most exact first."""
    if isinstance(times, Mapping):
        return next((times[label] for label in labels if label in times), 0.0)
    return times
