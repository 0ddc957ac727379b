"""What playing a recording has shown of one machine."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from roboalloc_ros.fleet.wire.load import CodingCost
from roboalloc_ros.model.parts import Machine


@dataclass
class PlayedFigures:
    """Of one algorithm or variant, by the keys of the problem file. With no `runs`, see `fault`.

    One that is not `is_hosted` here was run only for what follows it, or for a robot's guess.
    """

    is_hosted: bool
    runs: int = 0
    times: Mapping[str, float] = field(default_factory=dict)
    sizes: Mapping[str, float] = field(default_factory=dict)
    memory: Mapping[str, float] = field(default_factory=dict)
    is_class: bool = False
    fault: str = ""
    is_unable: bool = False
    is_declined: bool = False  # the file forbids profiling it


@dataclass
class Playthrough:
    """`rates` are by task. `warnings` are about the recording."""

    machine: Machine
    algorithms: dict[str, PlayedFigures] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    codings: tuple[CodingCost, ...] = ()
    warnings: list[str] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        """Whether all is measured that may run here."""
        hosted = (each for each in self.algorithms.values() if each.is_hosted)
        return all(each.runs or each.is_declined for each in hosted)
