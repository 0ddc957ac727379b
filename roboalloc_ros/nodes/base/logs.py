"""Send the package's Python logging to a node's logger, with floods thinned out."""

from __future__ import annotations

import logging
import time

from rclpy.node import Node

from roboalloc_ros.model.names import visible

_WINDOW_SECONDS = 5.0
_MOST_PER_WINDOW = 20


class NodeHandler(logging.Handler):
    """Passes Python's log records to a node's logger.

    In each window of time, a warning is shown once, and each call site only so often.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()
        self._window_end = 0.0
        self._shown: dict[object, set[str]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record) if record.exc_info else visible(record.getMessage())
        # Each severity needs a call site of its own.
        if record.levelno < logging.WARNING:
            self._logger.info(text)
        elif not self._is_news(record, text):
            return
        elif record.levelno < logging.ERROR:
            self._logger.warning(text)
        else:
            self._logger.error(text)

    def _is_news(self, record: logging.LogRecord, text: str) -> bool:
        if time.monotonic() > self._window_end:
            self._window_end = time.monotonic() + _WINDOW_SECONDS
            self._shown.clear()
        shown = self._shown.setdefault(record.msg, set())
        if text in shown or len(shown) >= _MOST_PER_WINDOW:
            return False
        shown.add(text)
        return True


def log_to(node: Node) -> None:
    logger = logging.getLogger("roboalloc_ros")
    logger.handlers = [NodeHandler(node)]
    logger.setLevel(logging.INFO)
    logger.propagate = False
