"""Notice that Fast DDS has lost the shared memory through which this process hears its neighbours.

It removes a port that is in use when many processes start at once on a starved computer, and
systemd removes all of a user's at logout. Nothing is reported, and the port never comes back.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import sys
import time
from pathlib import Path
from typing import NoReturn

_LOOK_SECONDS = 2.0
_OWN_PORT = re.compile(r"(/dev/shm/fast\w+_port\d+)_el")


class Deafness:
    def __init__(self) -> None:
        self._next_look = 0.0
        self._lost: set[str] = set()

    def has_set_in(self) -> bool:
        """A port must be found lost twice, since Fast DDS also replaces ports in good order."""
        if time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + _LOOK_SECONDS
        before, self._lost = self._lost, _lost_ports()
        return bool(before & self._lost)

    def start_again(self) -> NoReturn:
        """Under the same process id, so that whoever started this process still owns it."""
        for descriptor in _descriptors():
            with contextlib.suppress(OSError):
                os.set_inheritable(descriptor, descriptor <= 2)
        for port in self._lost:
            with contextlib.suppress(OSError):
                _block(port)
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _block(port: str) -> None:
    """Hold its lock for good. A neighbour that lets go of the lost port removes any namesake."""
    Path(f"{port}_el").unlink(missing_ok=True)
    lock = os.open(f"{port}_el", os.O_CREAT | os.O_RDONLY, 0o666)
    os.set_inheritable(lock, True)
    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _lost_ports() -> set[str]:
    """Those on which this process listens, and whose files are deleted."""
    ports = set()
    for descriptor in _descriptors():
        with contextlib.suppress(OSError):
            ports.update(_OWN_PORT.findall(os.readlink(f"/proc/self/fd/{descriptor}")))
    mapped = Path("/proc/self/maps").read_text(errors="replace") if ports else ""
    return {port for port in ports if f"{port} (deleted)" in mapped}


def _descriptors() -> list[int]:
    return [int(name) for name in os.listdir("/proc/self/fd")]
