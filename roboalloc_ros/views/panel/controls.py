"""The operator's choices for the next plan. Nothing is sent until a button is pressed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.names import visible
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.views.panel.qt import QtWidgets
from roboalloc_ros.views.panel.rows import NO_PIN, pins_after


class Controls(QtWidgets.QWidget):
    """The row in which an operator chooses an objective and pins, and previews or applies them."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._fleet: FleetStatus | None = None
        self._objective = ""
        self._pins: dict[str, str] = {}
        self.objective = _choice(self._choose_objective)
        self.algorithm = _choice(self._show_choices)
        self.host = _choice(self._choose_host)
        self.clear_pins = QtWidgets.QCheckBox("Drop other pins")
        self.clear_pins.clicked.connect(lambda: on_change())
        self.preview = QtWidgets.QPushButton("Preview")
        self.preview.setToolTip("A dry run: show the plan, and change nothing.")
        self.reallocate = QtWidgets.QPushButton("Reallocate")
        self._arrange()

    def order(self, dry_run: bool = False) -> Order:
        pins = tuple(Pin(*pin) for pin in self._pins.items())
        return Order(self._objective, pins, self.clear_pins.isChecked(), dry_run)

    def follow(self, fleet: FleetStatus | None) -> None:
        self._fleet = fleet
        names = [each.name for each in fleet.algorithms] if fleet else []
        self._pins = {name: host for name, host in self._pins.items() if name in names}
        _offer(self.algorithm, names, self.algorithm.currentData())
        self._show_choices()

    def select(self, algorithm: str) -> None:
        self.algorithm.setCurrentIndex(self.algorithm.findData(algorithm))
        self._show_choices()

    def reset(self) -> None:
        self._objective, self._pins = "", {}
        self.clear_pins.setChecked(False)

    def _arrange(self) -> None:
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        captions = {"Objective": self.objective, "Pin": self.algorithm, "on": self.host}
        for caption, box in captions.items():
            row.addWidget(QtWidgets.QLabel(caption))
            row.addWidget(box)
        row.addWidget(self.clear_pins)
        row.addStretch()
        row.addWidget(self.preview)
        row.addWidget(self.reallocate)

    def _show_choices(self) -> None:
        fleet, name = self._fleet, self.algorithm.currentData()
        _offer(self.objective, OBJECTIVES, self._objective or (fleet.objective if fleet else ""))
        algorithms = fleet.algorithms if fleet else ()
        hosts = [host for each in algorithms if each.name == name for host in each.hosts]
        pin = pins_after(fleet, self.order()).get(name, "") if fleet else ""
        _offer(self.host, list(dict.fromkeys(["", *hosts, pin])), pin)

    def _choose_objective(self) -> None:
        self._objective = self.objective.currentData()
        self._on_change()

    def _choose_host(self) -> None:
        if name := self.algorithm.currentData():
            self._pins[name] = self.host.currentData()
            self._on_change()


def _choice(on_pick: Callable[[], None]) -> Any:
    box = QtWidgets.QComboBox()
    box.setMinimumContentsLength(9)
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.activated.connect(lambda _: on_pick())
    return box


def _offer(box: Any, values: Sequence[str], chosen: str | None) -> None:
    """An open list is left alone, so that it does not change under the pointer."""
    if box.view().isVisible():
        return
    if [box.itemData(index) for index in range(box.count())] != list(values):
        box.clear()
        for value in values:
            box.addItem(visible(value) or NO_PIN, value)
    box.setCurrentIndex(values.index(chosen) if chosen in values else 0)
