"""Where a problem's figures come from. A live fleet fills it in, and a snapshot keeps it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from roboalloc_ros.model.parts import Machine

SOURCES = MEASURED, DECLARED, GUESSED, INFINITE = ("measured", "declared", "guessed", "infinite")
"""An `infinite` figure is a large number that stands for no end: the runtime on a machine that
cannot run it, the latency of a link that is down, or the rate of a caller that never rests."""
NEVER_SECONDS = 1e9
"""That runtime."""


@dataclass(frozen=True)
class Provenance:
    """One of SOURCES for each figure. What it does not name is declared.

    `runtime` is by algorithm and then as that is, and holds for its `cpu` and `spread` too. `sizes`
    (input and output) and `memory` are by algorithm, `rates` by task and robot, and `links` by
    their two ends, in either order.
    """

    runtime: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    sizes: Mapping[str, str] = field(default_factory=dict)
    memory: Mapping[str, str] = field(default_factory=dict)
    rates: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    links: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def of_runtime(self, name: str, machine: Machine) -> str:
        given = self.runtime.get(name, {})
        return next((given[label] for label in machine.labels if label in given), DECLARED)

    def of_link(self, one: str, other: str) -> str:
        return self.links.get(one, {}).get(other) or self.links.get(other, {}).get(one, DECLARED)


def as_given(source: str | None) -> str:
    """For a live fleet, which takes a figure from its file. A guess that is written stays one."""
    return source if source in (GUESSED, INFINITE) else DECLARED
