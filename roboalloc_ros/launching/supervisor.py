"""Start processes, and see to it that none outlives its starter."""

from __future__ import annotations

import contextlib
import ctypes
import signal
import subprocess
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import psutil

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.launching.processes import Process

_STOP_SECONDS = 3.0
_SET_PARENT_DEATH_SIGNAL = 1


class Supervisor:
    """Starts processes, and ends them with all their children.

    With `logs`, each process writes to a file in that folder; else to this one's output.
    `worker_seconds` is the longest that a worker of theirs may take to end.
    """

    def __init__(
        self,
        logs: Path | None = None,
        environment: Mapping[str, str] | None = None,
        worker_seconds: float = 0.0,
    ) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._logs = logs
        self._environment = environment
        self._worker_seconds = worker_seconds

    def start(self, processes: Iterable[Process]) -> None:
        prctl = ctypes.CDLL(None).prctl
        for process in processes:
            with contextlib.ExitStack() as files:
                log = self._log_path(process.label)
                output = files.enter_context(log.open("ab")) if log else None
                self.running[process.label] = subprocess.Popen(
                    process.command,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    env=self._environment,
                    start_new_session=True,
                    preexec_fn=lambda: prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM),
                )

    def log_of(self, label: str) -> str:
        log = self._log_path(label)
        return log.read_text(errors="replace") if log else ""

    def check(self) -> None:
        """Raise if a process has ended by itself."""
        for label, process in self.running.items():
            if process.poll() is not None:
                last = "".join(f": {line}" for line in self.log_of(label).splitlines()[-1:])
                raise FleetError(f"{label} ended with status {process.returncode}{last}")

    def kill(self, label: str) -> None:
        """End a process and all that it started without warning, as a power cut would."""
        process = self.running.pop(label)
        _kill(_family(process))
        process.wait(_STOP_SECONDS)

    def stop(self, *labels: str, number: int = signal.SIGTERM) -> None:
        """End these processes, or all, and wait for them and their children."""
        processes = [self.running.pop(label) for label in labels or list(self.running)]
        family = [member for process in processes for member in _family(process)]
        for process in processes:
            process.send_signal(number)
        deadline = time.monotonic() + _STOP_SECONDS + self._worker_seconds
        while any(map(is_running, family)) and time.monotonic() < deadline:
            time.sleep(0.02)
        _kill(family)
        for process in processes:
            process.wait(_STOP_SECONDS)

    def __enter__(self) -> Supervisor:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _log_path(self, label: str) -> Path | None:
        return self._logs / f"{names.token(label)}.log" if self._logs else None


def interrupt_on_termination() -> None:
    """Let the first SIGINT, SIGTERM or SIGHUP unwind the main thread, and ignore later ones."""
    # The handler stays: Python prints a traceback for a pending signal that has lost its own.
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, interrupt)


def _family(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    try:
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)] if process.poll() is None else []
    except psutil.Error:
        return []


def _kill(family: list[psutil.Process]) -> None:
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()
