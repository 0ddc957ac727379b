"""The panel as an rqt plugin. plugin.xml names this class."""

from __future__ import annotations

import argparse
import functools
from typing import Any

from rqt_gui_py.plugin import Plugin

from roboalloc_ros.fleet.base.names import DEFAULT_NAMESPACE
from roboalloc_ros.nodes.remote import Remote
from roboalloc_ros.views.panel.window import Panel


class AllocationPlugin(Plugin):
    """Shows the panel in rqt, which remembers its namespace."""

    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self.setObjectName("AllocationPlugin")
        parser = argparse.ArgumentParser(prog="roboalloc")
        parser.add_argument("--namespace", help="the fleet's namespace (default: the last used)")
        self._asked = parser.parse_known_args(context.argv())[0].namespace
        connect = functools.partial(Remote, context=context.node.context)
        self._panel = Panel(connect, self._asked or DEFAULT_NAMESPACE)
        if context.serial_number() > 1:
            self._panel.setWindowTitle(f"roboalloc ({context.serial_number()})")
        context.add_widget(self._panel)

    def shutdown_plugin(self) -> None:
        self._panel.shut_down()

    def save_settings(self, plugin_settings: Any, instance_settings: Any) -> None:
        instance_settings.set_value("namespace", self._panel.source.namespace)

    def restore_settings(self, plugin_settings: Any, instance_settings: Any) -> None:
        if not self._asked:
            self._panel.open_namespace(str(instance_settings.value("namespace", DEFAULT_NAMESPACE)))
