"""A machine's measurements across restarts, for as long as they can still be true."""

from __future__ import annotations

import contextlib
import platform
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.store import Store
from roboalloc_ros.fleet.link.coding_costs import CodingCosts
from roboalloc_ros.fleet.profiling.measurements import Measurements, SavedProfile
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.load import CodingCost
from roboalloc_ros.fleet.workers.code_files import fingerprint

_REFRESH_SECONDS = 600.0
_CPU_INFO = Path("/proc/cpuinfo")
# x86 names its model. ARM has numbers for the maker and the design of each core, and a Pi a board.
_PROCESSOR_KEYS = ("model name", "CPU implementer", "CPU part", "Model")


@dataclass(frozen=True)
class _SavedMeasurements:
    """`setting` tells the file, the computer and the Python that they were measured with.

    It is the same for a Pi 4 and a Pi 5, which `processor` tells apart. Older files have none.
    """

    setting: str
    algorithms: tuple[SavedProfile, ...]
    codings: tuple[CodingCost, ...]
    processor: str = ""


class ProfileKeeper:
    """Saves when something is first measured, and else seldom, to spare an SD card."""

    def __init__(
        self,
        me: Identity,
        hardware: str,
        loop: Loop,
        measurements: Measurements,
        costs: CodingCosts,
        store: Store,
    ) -> None:
        self._computer = f"{platform.machine()} {hardware} {sys.executable}"
        self.adopt(me)
        self._processor = _processor()
        self._loop = loop
        self._measurements = measurements
        self._costs = costs
        self._store = store
        self._saved, self._due = _SavedMeasurements(self._setting, (), ()), 0.0

    def adopt(self, me: Identity) -> None:
        self._problem, self._setting = me.problem, f"{me.digest} {self._computer}"
        self._outline: object = None

    def restore(self) -> None:
        saved = self._store.load(self._interpret)
        if not saved or saved.setting != self._setting:
            return
        if saved.processor and saved.processor != self._processor:
            return
        for each in self._still_true(saved):
            self._measurements.restore(each)
        for cost in saved.codings:
            self._costs.restore(cost)

    def tend(self) -> None:
        measured, codings = self._measurements, self._costs.report()
        states = [(measured.state(name), measured.is_in_use(name)) for name in measured.names]
        if (states, len(codings)) != self._outline or self._loop.now() >= self._due:
            self._outline, self._due = (states, len(codings)), self._loop.now() + _REFRESH_SECONDS
            self.save()

    def save(self) -> None:
        algorithms = tuple(self._measurements.saved())
        latest = _SavedMeasurements(
            self._setting, algorithms, self._costs.report(), self._processor
        )
        if latest != self._saved:
            self._saved = latest
            self._store.save_soon(measured=latest)

    def _interpret(self, content: dict[str, Any]) -> _SavedMeasurements:
        return validation.build(_SavedMeasurements, content["measured"], is_tolerant=True)

    def _still_true(self, saved: _SavedMeasurements) -> list[SavedProfile]:
        """An algorithm that follows a changed one may be given other values than it was."""
        kept = {each.figures.algorithm: each for each in saved.algorithms}
        changed = {name for name, x in kept.items() if fingerprint(x.code_files) != x.fingerprint}
        for name in self._problem.order:
            if not changed.isdisjoint(self._problem.algorithms[name].after):
                changed.update(each.name for each in self._problem.algorithms[name].runnables)
        return [kept[name] for name in self._measurements.names if name in kept.keys() - changed]


def _processor() -> str:
    """Empty if Linux does not say."""
    with contextlib.suppress(OSError):
        lines = (x.partition(":") for x in _CPU_INFO.read_text(errors="replace").splitlines())
        found = {value.strip() for key, _, value in lines if key.strip() in _PROCESSOR_KEYS}
        return ", ".join(sorted(found))
    return ""
