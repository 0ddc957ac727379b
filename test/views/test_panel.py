"""The panel, offscreen, against live nodes. The tests share a fleet, in order."""

import os
import signal
import subprocess
import sys
import threading
from xml.etree import ElementTree

import pytest
from harness import PATIENCE, roboalloc, until
from paths import ROOT

MARKUP = "<b>x&y"
PROBLEM = f"""
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi: {{tier: robot}}
  "{MARKUP}": {{tier: robot}}
  fog: {{tier: fog}}
algorithms:
  first: {{run: "subjects:double", sample: "subjects:numbers"}}
  second: {{run: "subjects:square", after: first}}
"""


@pytest.fixture(scope="module")
def qt():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        try:
            module = pytest.importorskip(
                "roboalloc_ros.views.panel.qt", reason='needs Qt: pip install ".[gui]"'
            )
        except ImportError as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(f"needs Qt's system libraries, which .ci/run installs: {error}")
        application = module.QtWidgets.QApplication(["test"])
        yield module
        application.quit()


@pytest.fixture(scope="module")
def fleet(qt, new_module_fleet):
    return new_module_fleet(PROBLEM).start(fog={"emulate_latency": 0.02})


@pytest.fixture
def panel(qt, fleet, monkeypatch):
    from roboalloc_ros.nodes.remote import Remote
    from roboalloc_ros.views.panel.window import Panel

    raised = []
    # With no hook, an exception in a slot aborts the process.
    monkeypatch.setattr(sys, "excepthook", lambda *error: raised.append(error))
    made = Panel(Remote, "/roboalloc")
    made.resize(1100, 720)
    made.show()
    shows(lambda: made.controls.isEnabled(), "a live panel")
    yield made
    made.shut_down()
    made.close()
    assert raised == []


def shows(condition, what):
    from roboalloc_ros.views.panel.qt import QtWidgets

    return until(lambda: QtWidgets.QApplication.processEvents() or condition(), what)


def column(table, header, role=0):
    """By the first cell of each row."""
    from roboalloc_ros.views.panel.qt import Qt

    model = table.model()
    headers = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    return {
        model.index(row, 0).data(): model.index(row, headers.index(header)).data(role)
        for row in range(model.rowCount())
    }


def pick(box, text):
    index = box.findText(text)
    assert index >= 0, f"'{text}' is not offered"
    box.setCurrentIndex(index)
    box.activated.emit(index)


def pin(panel, algorithm, host):
    pick(panel.controls.algorithm, algorithm)
    pick(panel.controls.host, host)


def press(panel, button):
    button.click()
    assert panel.outcome.text().startswith("Waiting")
    shows(lambda: panel.controls.isEnabled(), "an answer")
    return panel.outcome.text()


def test_it_shows_the_machines_the_assignment_and_the_graph(qt, fleet, panel):
    from roboalloc_ros.views.markers.scene import HOT

    assert column(panel.machines, "State") == dict.fromkeys(("fog", "pi", MARKUP), "ready")
    shows(lambda: column(panel.tasks, "Note") == {"second": "idle"}, "the robots' task")
    assert panel.tasks.isVisible()
    assert column(panel.machines, "Emulated")["fog"] == "+20 ms"
    assert panel.title.text().endswith("(first plan). Speeds are emulated.")
    assert column(panel.assignment, "Host") == fleet.status().map.hosts
    for header in ("Predicted", "Measured"):
        assert all(text.endswith("s") for text in column(panel.assignment, header).values())
    image = panel.graph.grab().toImage()
    painted = {image.pixelColor(x, y).name() for x in range(0, 1000, 9) for y in range(300)}
    assert HOT in painted


def test_a_preview_changes_nothing_and_reallocate_applies_it(fleet, panel):
    epoch = fleet.pin(first="requester", second="requester").epoch
    shows(lambda: panel.title.text().startswith(f"Map {epoch}:"), "the new map")
    pick(panel.controls.objective, "memory")
    pin(panel, "second", "fog")
    assert column(panel.assignment, "Pin") == {
        "first": "requester",
        "second": "fog, not yet applied",
    }
    assert press(panel, panel.controls.preview).endswith("second: requester -> fog")
    assert column(panel.assignment, "Preview") == {"first": "stays", "second": "moves to fog"}

    assert press(panel, panel.controls.reallocate).startswith(f"Switched to map {epoch + 1}:")
    now = fleet.status(lambda now: now.map.epoch > epoch)
    assert (now.map.objective, now.map.hosts["second"]) == ("memory", "fog")
    shows(lambda: column(panel.assignment, "Pin")["second"] == "fog", "the pin")
    assert set(column(panel.assignment, "Preview").values()) == {""}
    newest = next(iter(column(panel.history, "Reason").items()))
    assert newest == (str(epoch + 1), "requested: memory, second on fog")


def test_one_pin_or_all_can_be_dropped(fleet, panel):
    fleet.pin(first="fog", second="fog")
    shows(lambda: set(column(panel.assignment, "Pin").values()) == {"fog"}, "two pins")
    pin(panel, "first", "(no pin)")
    press(panel, panel.controls.reallocate)
    assert [e.pinned for e in fleet.order(dry_run=True).map.assignments] == [False, True]
    panel.controls.clear_pins.click()
    press(panel, panel.controls.reallocate)
    assert [e.pinned for e in fleet.order(dry_run=True).map.assignments] == [False, False]


def test_a_preview_goes_when_the_map_changes_but_choices_and_selection_stay(fleet, panel):
    panel.assignment.selectRow(1)
    pin(panel, "second", "pi")
    press(panel, panel.controls.preview)
    fleet.pin(first="fog")
    shows(lambda: "has changed" in panel.outcome.text(), "a note")
    assert set(column(panel.assignment, "Preview").values()) == {""}
    assert panel.controls.host.currentText() == "pi"
    assert [index.data() for index in panel.assignment.selectionModel().selectedRows()] == [
        "second"
    ]


def test_the_changes_page_reloads_rolls_back_sets_and_drains(fleet, panel):
    page = panel.changes
    assert not page.set.isEnabled()
    tunable = '"subjects:scaled", params: {factor: 2}, tunable: [factor]'
    fleet.path.write_text(PROBLEM.replace('"subjects:square"', tunable))
    assert "second" in press(panel, page.reload)
    shows(lambda: page.set.isEnabled() and page.value.text() == "2", "the parameter")
    page.value.setText("3")
    press(panel, page.set)
    assert "3" in press(panel, page.get)
    press(panel, page.rollback)
    shows(lambda: not page.set.isEnabled(), "the old revision")
    fleet.path.write_text(PROBLEM)
    pick(page.machine, "fog")
    assert "fog may be switched off" in press(panel, page.drain)
    assert "fog may be given work again" in press(panel, page.undo)


def test_another_namespace_shows_nothing_of_this_fleet(panel):
    panel.open_namespace("no good")
    assert "is no ROS namespace" in panel.outcome.text()
    panel.open_namespace("elsewhere")
    shows(lambda: "No allocator is heard in /elsewhere" in panel.alert.text(), "a warning")
    assert (column(panel.machines, "State"), panel.graph.scene.labels) == ({}, [])
    assert not panel.controls.isEnabled()


def test_the_command_runs_until_it_is_interrupted(fleet):
    node = fleet.node().node
    until(lambda: node.count_subscribers("/roboalloc/status") == 1, "the fixture's own reader")
    command = [sys.executable, "-m", "roboalloc_ros", "gui"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as gui:
        try:
            until(lambda: node.count_subscribers("/roboalloc/status") == 2, "the panel's reader")
            gui.send_signal(signal.SIGINT)
            _, errors = gui.communicate(timeout=PATIENCE)
        finally:
            gui.kill()
    assert (gui.returncode, "Traceback" in errors) == (0, False)


def test_a_lost_machine_comes_first_a_refusal_is_told_and_markup_stays_text(qt, fleet, panel):
    pin(panel, "second", MARKUP)
    fleet.supervisor.kill(MARKUP)
    shows(lambda: f"{MARKUP}: silent" in panel.alert.text(), "an alert")
    assert next(iter(column(panel.machines, "State").items())) == (MARKUP, "lost")
    assert press(panel, panel.controls.reallocate).startswith("Not done:")
    tips = column(panel.machines, "Machine", qt.Qt.ItemDataRole.ToolTipRole)
    for tip in (tips[MARKUP], panel.alert.toolTip(), panel.outcome.toolTip()):
        assert MARKUP in qt.QtGui.QTextDocumentFragment.fromHtml(tip).toPlainText()
    labels = [each for each in panel.findChildren(qt.QtWidgets.QLabel) if MARKUP in each.text()]
    assert [each.textFormat() for each in labels] == [qt.Qt.TextFormat.PlainText] * 2


def test_with_a_frozen_allocator_it_stays_alive_says_so_and_closes_during_the_call(fleet, panel):
    allocator, before = fleet.family("allocator")[0], set(threading.enumerate())
    allocator.suspend()
    try:
        panel.controls.preview.click()
        (call,) = set(threading.enumerate()) - before
        shows(lambda: "The allocator is silent" in panel.alert.text(), "an alert")
        assert call.is_alive()
        panel.shut_down()
        # Left alone, the call would wait for longer than this does.
        until(lambda: not call.is_alive(), "the end of the call")
    finally:
        allocator.resume()


@pytest.mark.parametrize(
    ("environment", "words"),
    [({}, "there is no display"), ({"QT_QPA_PLATFORM": "none"}, "Qt cannot open a window")],
)
def test_the_command_says_when_it_has_no_screen(ros, qt, monkeypatch, environment, words):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    run = roboalloc("gui")
    assert (run.returncode, len(run.stderr.splitlines())) == (1, 1)
    assert words in run.stderr


def test_the_command_says_when_it_has_no_qt(ros, monkeypatch, tmp_path):
    for name in ("PyQt5", "python_qt_binding"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('not installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    run = roboalloc("gui")
    assert run.returncode == 1
    assert 'pip install ".[gui]"' in run.stderr


def test_rqt_can_find_the_plugin():
    export = ElementTree.parse(ROOT / "package.xml").find("export/rqt_gui").get("plugin")
    plugin = ElementTree.parse(export.replace("${prefix}", str(ROOT))).find("class")
    module, _, name = plugin.get("type").rpartition(".")
    assert f"class {name}(Plugin)" in (ROOT / f"{module.replace('.', '/')}.py").read_text()
