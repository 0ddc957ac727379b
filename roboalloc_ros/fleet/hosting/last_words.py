"""What a node prints as it ends, without the traceback that SIGINT itself causes in Python."""

from __future__ import annotations

import re

_START = b"Traceback (most recent call last):"
# `ros2 launch` puts the process's name before each line.
_INDENTED = re.compile(rb"(\[\S+\] )? ")
# Which of these rclpy raises depends on where the signal finds it.
_INTERRUPTED = re.compile(
    rb"KeyboardInterrupt|ExternalShutdownException|rcl_shutdown already called"
    rb"|context is (not valid|invalid)|Unable to convert call argument"
)


class LastWords:
    """Holds a traceback back until its last line shows whether it tells of a fault."""

    def __init__(self) -> None:
        self._traceback = self._unfinished = b""

    def passed(self, data: bytes) -> bytes:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        return b"".join(self._judge(line + b"\n") for line in lines)

    def rest(self) -> bytes:
        return self._traceback + self._unfinished

    def _judge(self, line: bytes) -> bytes:
        if _START in line or (self._traceback and _INDENTED.match(line)):
            self._traceback += line
            return b""
        held, self._traceback = self._traceback, b""
        return line if _INTERRUPTED.search(line) else held + line
