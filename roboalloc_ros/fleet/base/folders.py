"""Somewhere to write, on a machine with a full disk or no home folder."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base.domains import changed_environment

_IN_MEMORY = "/dev/shm"
_ROOM_BYTES = 64_000


def ros_home() -> str:
    return os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros")


@contextlib.contextmanager
def writable_folders() -> Iterator[None]:
    """For temporary files and ROS's log files, here and in the programs that start within this."""
    choose_temporary_folder()
    logs = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or os.path.join(ros_home(), "log"))
    if not (fault := _fault_of(logs)):
        yield
        return
    _warn(f"no log files are kept, since {fault}; free some room, or set ROS_HOME")
    passing = tempfile.TemporaryDirectory(prefix="roboalloc-log-", ignore_cleanup_errors=True)
    with passing as folder, changed_environment({"ROS_LOG_DIR": folder}):
        yield


def choose_temporary_folder() -> None:
    """Raises FleetError if there is none."""
    usual = os.environ.get("TMPDIR") or "/tmp"
    if not (fault := _fault_of(usual)):
        return
    if _fault_of(_IN_MEMORY):
        raise FleetError(f"{fault}; free some room, or set TMPDIR to a folder that has some")
    os.environ["TMPDIR"] = tempfile.tempdir = _IN_MEMORY
    _warn(f"temporary files go to {_IN_MEMORY}, since {fault}; free some room, or set TMPDIR")


def _fault_of(folder: str) -> str:
    if folder.startswith("~"):
        return "there is no home folder"
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_ROOM_BYTES))
    except OSError as error:
        return f"{folder} cannot be written ({error.strerror})"
    return ""


def _warn(message: str) -> None:
    with contextlib.suppress(OSError):
        print(f"roboalloc: {message}", file=sys.stderr)
