"""Qt: the binding that rqt has chosen, or PyQt5 where there is no rqt."""

from __future__ import annotations

import importlib
from typing import Any


def _part(name: str) -> Any:
    try:
        return importlib.import_module(f"python_qt_binding.{name}")
    except ImportError:
        return importlib.import_module(f"PyQt5.{name}")


QtCore: Any = _part("QtCore")
QtGui: Any = _part("QtGui")
QtWidgets: Any = _part("QtWidgets")
Qt: Any = QtCore.Qt
