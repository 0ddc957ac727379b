"""The operator's choices for the next plan. Nothing is sent until a button is pressed."""

from __future__ import annotations

from collections.abc import Callable

from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.validation import OBJECTIVES
from roboalloc_ros.views.panel.qt import QtWidgets
from roboalloc_ros.views.panel.rows import NO_PIN, pins_after
from roboalloc_ros.views.panel.widgets import choice_box, offer


class Controls(QtWidgets.QWidget):
    """The row in which an operator chooses an objective and pins, and previews or applies them."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._on_change = on_change
        self._fleet: FleetStatus | None = None
        self._objective = ""
        self._pins: dict[str, str] = {}
        self.objective = choice_box(self._choose_objective)
        self.algorithm = choice_box(self._show_choices)
        self.host = choice_box(self._choose_host)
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
        offer(self.algorithm, names, self.algorithm.currentData())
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
        offer(self.objective, OBJECTIVES, self._objective or (fleet.objective if fleet else ""))
        algorithms = fleet.algorithms if fleet else ()
        hosts = [host for each in algorithms if each.name == name for host in each.hosts]
        pin = pins_after(fleet, self.order()).get(name, "") if fleet else ""
        offer(self.host, list(dict.fromkeys(["", *hosts, pin])), pin, NO_PIN)

    def _choose_objective(self) -> None:
        self._objective = self.objective.currentData()
        self._on_change()

    def _choose_host(self) -> None:
        if name := self.algorithm.currentData():
            self._pins[name] = self.host.currentData()
            self._on_change()
