"""The panel's page for changing a running fleet: reload, roll back, set a parameter, drain."""

from collections.abc import Callable
from typing import Any

from roboalloc_ros.fleet.wire.documents import StatusDocument, TunableParameter
from roboalloc_ros.fleet.wire.operations import Drain, GetParam, Reload, Rollback, SetParam
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.model.parts import ROBOT
from roboalloc_ros.views.panel.qt import QtWidgets
from roboalloc_ros.views.panel.widgets import choice_box, offer

_ALL = "all robots"


class ChangesPage(QtWidgets.QWidget):
    """Each button gives `send` one of the OPERATIONS."""

    def __init__(self, send: Callable[[object], None]) -> None:
        super().__init__()
        self._send = send
        self._parameters: dict[str, TunableParameter] = {}
        self.robot = choice_box(lambda: None)
        self.parameter = choice_box(self._show_value)
        self.value = QtWidgets.QLineEdit()
        self.machine = choice_box(lambda: None)
        self.reload = self._button("Reload", lambda: Reload(tuple(filter(None, [self._robot()]))))
        self.rollback = self._button("Roll back", Rollback)
        self.set = self._button(
            "Set", lambda: SetParam(*self._names(), self.value.text(), self._robot())
        )
        self.get = self._button("Get", lambda: GetParam(*self._names(), self._robot()))
        self.drain = self._button("Drain", lambda: Drain(self.machine.currentData() or ""))
        self.undo = self._button("Undo", lambda: Drain(self.machine.currentData() or "", True))
        self._arrange()

    def follow(self, fleet: FleetStatus | None, document: StatusDocument) -> None:
        machines = fleet.machines if fleet else ()
        robots = [each.name for each in machines if each.tier == ROBOT]
        before = self._parameters.get(self.parameter.currentData())
        self._parameters = {f"{x.algorithm}: {x.name}": x for x in document.tunable}
        offer(self.robot, ["", *robots], self.robot.currentData(), _ALL)
        offer(self.machine, [each.name for each in machines], self.machine.currentData())
        offer(self.parameter, list(self._parameters), self.parameter.currentData())
        if before != self._parameters.get(self.parameter.currentData()):
            self._show_value()
        for each in (self.parameter, self.value, self.set, self.get):
            each.setEnabled(bool(self._parameters))

    def _button(self, caption: str, request: Callable[[], object]) -> Any:
        button = QtWidgets.QPushButton(caption)
        button.clicked.connect(lambda: self._send(request()))
        return button

    def _robot(self) -> str:
        return self.robot.currentData() or ""

    def _names(self) -> tuple[str, str]:
        chosen = self._parameters[self.parameter.currentData()]
        return chosen.algorithm, chosen.name

    def _show_value(self) -> None:
        chosen = self._parameters.get(self.parameter.currentData())
        self.value.setText(chosen.value if chosen else "")

    def _arrange(self) -> None:
        form = QtWidgets.QFormLayout(self)
        for caption, widgets in {
            "For": [self.robot],
            "File, code and weights": [self.reload, self.rollback],
            "Parameter": [self.parameter, self.value, self.set, self.get],
            "Machine": [self.machine, self.drain, self.undo],
        }.items():
            row = QtWidgets.QHBoxLayout()
            for each in widgets:
                row.addWidget(each)
            row.addStretch()
            form.addRow(caption, row)
