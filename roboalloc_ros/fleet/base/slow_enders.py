"""The workers of this process that may take a while to end, because they have something to save."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Iterator

import psutil

from roboalloc_ros.fleet.base.liveness import is_running

_FORMER = "_ROBOALLOC_FORMER_WORKERS"
_POLL_SECONDS = 0.02
_seconds_by_pid: dict[int, float] = {}


@contextlib.contextmanager
def noted(pid: int, seconds: float) -> Iterator[None]:
    """Within this, the worker lives, and may need so much longer than others do."""
    if seconds:
        _seconds_by_pid[pid] = seconds
    try:
        yield
    finally:
        _seconds_by_pid.pop(pid, None)


def longest_seconds() -> float:
    return max(_seconds_by_pid.copy().values(), default=0.0)


def hand_over() -> None:
    """Before the process restarts in place, which makes its workers stop."""
    os.environ[_FORMER] = json.dumps(_seconds_by_pid.copy())


def await_former() -> None:
    """After such a restart: a new copy must not open the files that the old one still writes."""
    began = time.monotonic()
    for pid, seconds in json.loads(os.environ.pop(_FORMER, "{}")).items():
        with contextlib.suppress(psutil.Error):
            worker = psutil.Process(int(pid))
            while is_running(worker) and time.monotonic() < began + seconds:
                time.sleep(_POLL_SECONDS)
