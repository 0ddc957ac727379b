"""End a node's processes as `ros2 launch` does: one SIGINT each, then SIGTERM, then SIGKILL."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import psutil

from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.model.parts import STOP_SECONDS

TERMINATE_SECONDS = STOP_SECONDS
"""From SIGTERM to SIGKILL. `ros2 launch` gives the same time for both steps."""
HAS_BEGUN = threading.Event()
"""This process is stopping its node. So the node's end is no crash."""

_KILL_SECONDS = 5.0  # the kernel needs a while to take back much memory, or a GPU's
_POLL_SECONDS = 0.01
_LISTS_CHILDREN = Path("/proc/thread-self/children").exists()

Find = Callable[[], Iterable[psutil.Process]]


def stop(find: Find, seconds: float) -> signal.Signals | None:
    """Returns when all that `find` gives have ended: with the last signal, if SIGINT did not do."""
    family = _Family(find)
    if family.ends_within(seconds, _Interruption(family.members).go_on):
        return None
    _send(family.members, signal.SIGTERM)
    if family.ends_within(TERMINATE_SECONDS):
        return signal.SIGTERM
    family.kill()
    return signal.SIGKILL


def terminate(find: Find, seconds: float) -> None:
    """SIGTERM, and SIGKILL after so long. Returns when they have ended."""
    family = _Family(find)
    _send(family.members, signal.SIGTERM)
    if not family.ends_within(seconds):
        family.kill()


def kill(find: Find) -> None:
    """Returns when they have ended."""
    _Family(find).kill()


def started_by(leader: int) -> list[psutil.Process]:
    """The others in a process's group, where orphans stay, and descendants that have left it."""
    members = with_descendants(pid for pid in psutil.pids() if _group_of(pid) == leader)
    return _processes(pid for pid in members if pid != leader)


def with_descendants(pids: Iterable[int]) -> list[int]:
    members = list(pids)
    for pid in members:  # it grows on the way
        members += [child for child in _child_pids(pid) if child not in members]
    return members


class _Family:
    """Remembers its members, since one whose parent has ended may not be found again."""

    def __init__(self, find: Find) -> None:
        self._find = find
        self.members = set(filter(is_running, find()))

    def ends_within(self, seconds: float, meanwhile: Callable[[], None] = lambda: None) -> bool:
        deadline = time.monotonic() + seconds
        while self.members and time.monotonic() < deadline:
            meanwhile()
            time.sleep(_POLL_SECONDS)
            if not all(map(is_running, self.members)) or time.monotonic() >= deadline:
                self.members = set(filter(is_running, {*self.members, *self._find()}))
        return not self.members

    def kill(self) -> None:
        self.ends_within(_KILL_SECONDS, lambda: _send(self.members, signal.SIGKILL))


class _Interruption:
    """Sees to it that each process gets one SIGINT, since a second would cut its saving short.

    `ros2 launch` passes it on to its children. A wrapper, such as a script or `ros2 run`, may or
    may not. So its children get theirs from here, and it gets its own when they have ended.
    """

    def __init__(self, members: Iterable[psutil.Process]) -> None:
        children = {each: _processes(_child_pids(each.pid)) for each in members}
        launched = {c for each in children if _ros2_verb(each) == "launch" for c in children[each]}
        self._awaited = {
            each: list(filter(_heeds_sigint, own)) if own and _is_wrapper(each) else []
            for each, own in children.items()
            if each not in launched
        }

    def go_on(self) -> None:
        due = [each for each, own in self._awaited.items() if not any(map(is_running, own))]
        _send(due, signal.SIGINT)
        for each in due:
            del self._awaited[each]


def _is_wrapper(process: psutil.Process) -> bool:
    """A node may have children too. It is known by ROS's client library."""
    if verb := _ros2_verb(process):
        return verb == "run"
    return "/librcl" not in _read(process.pid, "maps")


def _ros2_verb(process: psutil.Process) -> str:
    """The program comes first, or after Python and its options."""
    words = [Path(word).name for word in _read(process.pid, "cmdline").split("\0")]
    if words[0].startswith("python"):
        words = [word for word in words[1:] if not word.startswith("-")]
    return words[1] if words[:1] == ["ros2"] and words[1:] else ""


def _heeds_sigint(process: psutil.Process) -> bool:
    """What a script starts in the background ignores it, unless it sets a handler."""
    ignored = _read(process.pid, "status").partition("SigIgn:")[2].split()
    return not (ignored and int(ignored[0], 16) >> (signal.SIGINT - 1) & 1)


def _group_of(pid: int) -> int | None:
    try:
        return os.getpgid(pid)
    except OSError:
        return None


def _child_pids(pid: int) -> list[int]:
    """psutil reads of every process for this, so it is asked only where Linux keeps no list."""
    if not _LISTS_CHILDREN:
        with contextlib.suppress(psutil.Error):
            return [child.pid for child in psutil.Process(pid).children()]
    found: list[int] = []
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{pid}/task"):
            found += map(int, _read(pid, f"task/{thread}/children").split())
    return found


def _processes(pids: Iterable[int]) -> list[psutil.Process]:
    found = []
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            found.append(psutil.Process(pid))
    return found


def _read(pid: int, name: str) -> str:
    try:
        with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _send(processes: Iterable[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)
