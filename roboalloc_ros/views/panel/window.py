"""The panel: it polls the fleet's latest status, and never waits for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import RoboallocError
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Order, Verdict
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.views.fleet_hosts import guess_lines
from roboalloc_ros.views.fleet_tables import headline, revision_words
from roboalloc_ros.views.fleet_tasks import tasks_in
from roboalloc_ros.views.markers import draw
from roboalloc_ros.views.markers.scene import ALARM, CAUTION, Scene
from roboalloc_ros.views.panel import rows
from roboalloc_ros.views.panel.calls import PendingCall, Source
from roboalloc_ros.views.panel.canvas import Canvas
from roboalloc_ros.views.panel.changes import ChangesPage
from roboalloc_ros.views.panel.controls import Controls
from roboalloc_ros.views.panel.qt import Qt, QtCore, QtWidgets
from roboalloc_ros.views.panel.widgets import Line, Table

_POLL_MILLISECONDS = 100
_SILENT_SECONDS = 4.0


class Panel(QtWidgets.QWidget):
    """The whole window: the picture, the tables and the controls.

    `connect` opens a namespace. Whoever makes the panel calls `shut_down`.
    """

    def __init__(self, connect: Callable[[str], Source], namespace: str) -> None:
        super().__init__()
        self._connect = connect
        self.source = connect(namespace)
        self._fleet: FleetStatus | None = None
        self._call: PendingCall | None = None
        self._called_under = AssignmentMap()
        self._preview: AssignmentMap | None = None
        self._make_widgets()
        self._arrange()
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MILLISECONDS)
        self._show_fleet()
        self._poll()

    def open_namespace(self, namespace: str) -> None:
        if namespace != self.source.namespace:
            try:
                source = self._connect(namespace)
            except RoboallocError as error:
                self.outcome.say(str(error), ALARM)
            else:
                self.source.close()
                self.source, self._fleet, self._call = source, None, None
                self.controls.reset()
                self._drop_preview()
        self.namespace.setText(self.source.namespace)

    def shut_down(self) -> None:
        self._timer.stop()
        self.source.close()

    def _make_widgets(self) -> None:
        self.setWindowTitle("roboalloc")
        self.setObjectName("roboalloc")
        self.title, self.alert, self.outcome = Line(), Line(), Line()
        self.namespace = QtWidgets.QLineEdit(self.source.namespace)
        self.namespace.setToolTip("The fleet's namespace. Press Enter to change it.")
        self.namespace.returnPressed.connect(lambda: self.open_namespace(self.namespace.text()))
        self.tasks, self.every_task = Table(rows.TASKS), Table(rows.EVERY_TASK)
        self.machines = Table(rows.MACHINES, optional=["Load", *rows.OF_ONE_TASK, "Emulated"])
        self.loads = Table(rows.LOAD)
        self.bottleneck = Line()
        self.assignment = Table(rows.ASSIGNMENT, optional=["Task", "Critical", "Slows"])
        self.history = Table(rows.HISTORY, wrap=True)
        self.graph = Canvas()
        self.changes = ChangesPage(self._ask)
        self.controls = controls = Controls(self._drop_preview)
        controls.preview.clicked.connect(lambda: self._send(dry_run=True))
        controls.reallocate.clicked.connect(lambda: self._send(dry_run=False))
        self.assignment.clicked.connect(lambda at: controls.select(self.assignment.name_at(at)))

    def _arrange(self) -> None:
        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.title, 5)
        top.addWidget(self.namespace, 1)
        self.tabs = _tabs(
            Graph=self.graph,
            Tasks=self.every_task,
            Machines=self.machines,
            Load=self.loads,
            History=self.history,
            Changes=self.changes,
        )
        splitter = QtWidgets.QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self.tabs)
        splitter.addWidget(self.assignment)
        splitter.setSizes([3000, 2000])
        column = QtWidgets.QVBoxLayout(self)
        column.addLayout(top)
        column.addWidget(self.tasks)
        column.addWidget(self.alert)
        column.addWidget(self.bottleneck)
        column.addWidget(splitter, 1)
        # Below the buttons, a new message would move them from under the pointer.
        column.addWidget(self.outcome)
        column.addWidget(self.controls)

    def _poll(self) -> None:
        fleet, before = self.source.latest, self._fleet
        if fleet is not before:
            self._fleet = fleet
            if self._preview and fleet and fleet.map != self._called_under:
                self._preview = None
                self.outcome.say("The map has changed since the preview.")
            self._show_fleet()
        if self._call and self._call.verdict:
            self._finish(self._call.request, self._call.verdict)
        silent = fleet is None or self.source.age > _SILENT_SECONDS
        self.alert.say(*self._alert(silent))
        for each in (self.controls, self.changes):
            each.setEnabled(not silent and self._call is None)

    def _alert(self, silent: bool) -> tuple[str, str]:
        if self._fleet is None:
            where = self.source.namespace
            return f"No allocator is heard in {where}; start one, or run roboalloc doctor.", CAUTION
        if silent:
            return f"The allocator is silent: this is {self.source.age:.0f} s old.", ALARM
        return rows.trouble(self._fleet)

    def _show_fleet(self) -> None:
        fleet, load, document = self._fleet, self.source.load, self.source.document
        tasks = tasks_in(fleet, load, document) if fleet else ()
        emulated = bool(fleet and any(row.emulation for row in fleet.machines))
        title = (
            headline(fleet.map) + revision_words(document) if fleet else "Waiting for the allocator"
        )
        self.title.say(f"{title}. Speeds are emulated." if emulated else title)
        self.controls.follow(fleet)
        self.changes.follow(fleet, document)
        self.tasks.fill(rows.task_rows(tasks))
        self.tasks.fit_height(rows.MOST_TASK_ROWS)
        self.every_task.fill(rows.every_task_rows(tasks))
        self.machines.fill(rows.machine_rows(fleet, load, tasks) if fleet else [])
        self.loads.fill(rows.load_rows(load))
        self.bottleneck.say(" ".join(filter(None, (load.bottleneck, *guess_lines(document)))))
        self.tabs.setTabText(self.tabs.indexOf(self.machines), rows.machines_caption(fleet))
        self.history.fill(rows.history_rows(fleet) if fleet else [])
        order = self.controls.order()
        self.assignment.fill(
            rows.assignment_rows(fleet, order, self._preview, tasks, document) if fleet else []
        )
        self.graph.display(
            draw(fleet, lanes_only=True, load=load, document=document) if fleet else Scene()
        )

    def _drop_preview(self) -> None:
        self._preview = None
        self.outcome.say("")
        self._show_fleet()

    def _send(self, dry_run: bool) -> None:
        self._ask(self.controls.order(dry_run))

    def _ask(self, request: object) -> None:
        self._drop_preview()
        self._called_under = self._fleet.map if self._fleet else AssignmentMap()
        self._call = PendingCall(self.source, request)
        for each in (self.controls, self.changes):
            each.setEnabled(False)
        self.outcome.say("Waiting for the allocator's answer...")

    def _finish(self, order: object, verdict: Verdict) -> None:
        self._call = None
        if not isinstance(order, Order):
            self.outcome.say(verdict.message.replace("\n", "; "), "" if verdict.success else ALARM)
            return
        if verdict.success and order.dry_run:
            self._preview = verdict.map
        elif verdict.success:
            self.controls.reset()
        colour = rows.PREVIEWED if order.dry_run else ""
        if not verdict.success:
            colour = ALARM
        self.outcome.say(rows.outcome(order, verdict, self._called_under), colour)
        self._show_fleet()


def _tabs(**pages: Any) -> Any:
    tabs = QtWidgets.QTabWidget()
    for caption, page in pages.items():
        tabs.addTab(page, caption)
    return tabs
