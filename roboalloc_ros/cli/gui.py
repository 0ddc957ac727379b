"""roboalloc gui: rqt's panel, in a window of its own."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from typing import Any

from roboalloc_ros.cli.live import add_namespace_argument
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.nodes.support import require_ros

_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
_INSTEAD = "'roboalloc status --watch' needs no window"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_namespace_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    namespace = names.namespace(arguments.namespace)
    require_ros()
    qt = _qt()
    application = _application(qt)
    from roboalloc_ros.nodes.remote import Remote
    from roboalloc_ros.views.panel.window import Panel

    # Python runs these at the panel's next poll. The timer keeps one that comes before exec().
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: qt.QtCore.QTimer.singleShot(0, application.quit))
    panel = Panel(Remote, namespace)
    panel.resize(1100, 840)
    panel.show()
    try:
        return int(application.exec())
    finally:
        panel.shut_down()


def _qt() -> Any:
    try:
        return importlib.import_module("roboalloc_ros.views.panel.qt")
    except ImportError as error:
        raise FleetError(
            f"the panel needs Qt ({error}); install ROS's python_qt_binding, "
            'or run: pip install ".[gui]"'
        ) from None


def _application(qt: Any) -> Any:
    """Where Qt cannot open a window it aborts the process, so its last words are caught."""
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise FleetError(f"there is no display; set DISPLAY, or log in with ssh -X. {_INSTEAD}")
    said: list[str] = []

    def hear(kind: Any, _: Any, message: str) -> None:
        said.append(message.strip().partition("\n")[0])
        if kind == qt.QtCore.QtMsgType.QtFatalMsg:
            why = "; ".join(said[:-1] or said)
            remedy = f"Check the display, and that Qt's system libraries are installed. {_INSTEAD}"
            print(f"roboalloc: Qt cannot open a window ({why}). {remedy}", file=sys.stderr)
            os._exit(1)

    qt.QtCore.qInstallMessageHandler(hear)
    try:
        return qt.QtWidgets.QApplication(["roboalloc"])
    finally:
        qt.QtCore.qInstallMessageHandler(None)
