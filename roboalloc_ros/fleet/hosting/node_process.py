"""The processes of a hosted node, and what they print."""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
import sys
import threading
import tty
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import psutil

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.fleet.hosting.last_words import LastWords
from roboalloc_ros.fleet.workers import stopping
from roboalloc_ros.model.parts import STOP_SECONDS

_LAST_LINES = 3
_COMPLAINT = re.compile(r"error|exception|fatal|what\(\)|died", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_DRAIN_SECONDS = 0.3


class NodeProcess:
    """Starts a command in the caller's process group. With `echo`, its output goes to the log."""

    def __init__(
        self, command: Sequence[str], variables: Mapping[str, str], echo: bool = True
    ) -> None:
        self._output, theirs = _terminal()
        # ROS would colour what it logs on a terminal.
        settings = {"RCUTILS_COLORIZED_OUTPUT": "0", **os.environ, "PYTHONUNBUFFERED": "1"}
        with open(theirs, "wb") as output:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**settings, **variables},
            )
        self._echo = echo
        self._is_stopping = self._has_loaded = False
        self._lines: deque[str] = deque(maxlen=50)
        self._known: set[psutil.Process] = set()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def family(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(self._process.pid)
            self._known.update((parent, *parent.children(recursive=True)))
        self._known = set(filter(is_running, self._known))
        return list(self._known)

    def check_alive(self) -> None:
        if self._process.poll() is not None:
            self._reader.join(_DRAIN_SECONDS)
            status = _as_in_a_shell(self._process.returncode)
            raise self.fault(f"its command exited with status {status}; try it in a terminal")

    def fault(self, cause: str) -> FleetError:
        """With what the node said last, since that often has the real reason."""
        lines = self._lines.copy()
        telling = [line for line in lines if _COMPLAINT.search(line)] or list(lines)
        said = " | ".join(line[:300] for line in telling[-_LAST_LINES:])
        return FleetError(f"{cause}. It printed: {said}" if said else cause)

    def end_worker_with_it(self) -> None:
        """The executor replaces a worker that ends, and so restarts the node."""
        self._has_loaded = True

        def wait() -> None:
            status = self._process.wait()
            self._reader.join(_DRAIN_SECONDS)
            if not self._is_ending():
                os._exit(_as_in_a_shell(status) or 1)

        threading.Thread(target=wait, daemon=True).start()

    def stop(self) -> None:
        """In a worker it has ended by now, and only its last words are waited for."""
        self._is_stopping = True
        stopping.stop(self.family, STOP_SECONDS)
        self._reader.join(_DRAIN_SECONDS)

    def _is_ending(self) -> bool:
        return self._is_stopping or stopping.HAS_BEGUN.is_set()

    def _read(self) -> None:
        last_words = LastWords()
        for data in _chunks_of(self._output):
            text = data.decode(errors="replace")
            self._lines.extend(filter(None, map(str.strip, _COLOUR.sub("", text).splitlines())))
            if not self._is_ending():
                self._log(data)
            elif self._has_loaded:  # one that is interrupted as it starts can raise anything
                self._log(last_words.passed(data))
        self._log(last_words.rest())

    def _log(self, data: bytes) -> None:
        if self._echo and data:
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), data)


def _terminal() -> tuple[int, int]:
    """Its ends to read and to write. C holds back what goes to a pipe, and a crash loses that."""
    try:
        ours, theirs = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(theirs)
    return ours, theirs


def _chunks_of(descriptor: int) -> Iterator[bytes]:
    """A terminal ends with an error, and a pipe with no bytes."""
    with open(descriptor, "rb", buffering=0) as stream, contextlib.suppress(OSError):
        while data := stream.read(1 << 16):
            yield data


def _as_in_a_shell(status: int) -> int:
    return 128 - status if status < 0 else status
