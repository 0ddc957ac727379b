"""The memory of a worker, with the processes that it started."""

from __future__ import annotations

import contextlib
import gc
import math
import os
import re
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.workers import stopping

_FIGURE = re.compile(rb"\n(Vm(?:Size|HWM|RSS)|Rss\w+|Anonymous|Pss_\w+):\s+(\d+) kB")
_CHILDREN_SECONDS = 0.2  # each regular look finds new children, and not each of many short runs
_SURVEY_SECONDS = 5.0  # which pages are shared changes slowly, unless a child comes or goes
_SURVEY_SHARE = 0.002  # of a core. A survey walks every page, so large workers get fewer


class MemoryGauge:
    """Quick enough to poll: resident memory, less mapped files. A shared page counts once.

    `family` has the processes that the worker was last seen to have started.
    """

    def __init__(self, pid: int) -> None:
        self.family: list[psutil.Process] = []
        self._pid = pid
        self._children: set[int] = set()
        self._shared_bytes = self._mark = 0
        self._listed = self._next_survey = -math.inf

    def held_bytes(self) -> int:
        return self._total(_figures(self._pid, "status"))

    def peak_bytes(self) -> int:
        """The same, or what it held at a new height that it has reached since the last call."""
        own = _figures(self._pid, "status")
        is_new, self._mark = own[b"VmHWM"] != self._mark, own[b"VmHWM"]
        return self._total(own) + is_new * (own[b"VmHWM"] - own[b"VmRSS"])

    def forget_peak(self) -> None:
        _reset_peak(self._pid)
        self._mark = _figures(self._pid, "status")[b"VmHWM"]

    def _total(self, own: Counter[bytes]) -> int:
        self._keep_up()
        others = (_figures(each.pid, "status") for each in self.family)
        # Between vfork and exec, a child shows the very figures of its parent.
        members = [own, *(each for each in others if each != own)]
        return max(sum(x[b"RssAnon"] + x[b"RssShmem"] for x in members) - self._shared_bytes, 0)

    def _keep_up(self) -> None:
        if (now := time.monotonic()) - self._listed < _CHILDREN_SECONDS:
            return
        before, self._children = self._children, set(stopping.with_descendants([self._pid]))
        self._listed = now
        if self._children != before or now > self._next_survey:
            self._survey()

    def _survey(self) -> None:
        began = time.thread_time()
        self.family = stopping.started_by(self._pid)
        own = _figures(self._pid, "status")
        others = [each.pid for each in self.family if _figures(each.pid, "status") != own]
        self._shared_bytes = sum(map(_others_share, [self._pid, *others]))
        pause = max(_SURVEY_SECONDS, (time.thread_time() - began) / _SURVEY_SHARE)
        self._next_survey = time.monotonic() + pause


def weigh(run: Callable[[], Any]) -> tuple[Any, int, int]:
    """The result of `run` in this process, its working memory, and what stays resident."""
    # Else the last run's working memory would count as resident.
    gc.collect()
    heap.trim()
    family = stopping.with_descendants([os.getpid()])
    resident = sum(map(_unshared_bytes, family))
    if family[1:]:
        # What it shares with a forked child is private to neither.
        resident = max(resident, MemoryGauge(os.getpid()).held_bytes())
    for pid in family:
        _reset_peak(pid)
    before = {pid: _figures(pid, "status")[b"VmRSS"] for pid in family}
    result = run()
    rises = (_figures(pid, "status")[b"VmHWM"] - held for pid, held in before.items())
    return result, sum(max(rise, 0) for rise in rises), resident


def _unshared_bytes(pid: int) -> int:
    try:
        return psutil.Process(pid).memory_full_info().uss
    except psutil.Error:
        return 0


def _others_share(pid: int) -> int:
    """The part of its pages that falls to the other processes that have them too."""
    status, pages = _figures(pid, "status"), _figures(pid, "smaps_rollup")
    if b"Pss_Anon" not in pages:  # it has ended, or Linux is older than 5.3
        return 0
    of_segments = max(status[b"RssShmem"] - pages[b"Pss_Shmem"], 0)
    return pages[b"Anonymous"] - pages[b"Pss_Anon"] + of_segments


def _reset_peak(pid: int) -> None:
    """The kernel's own high-water mark catches peaks that are too short to be sampled."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/clear_refs").write_text("5")


def _figures(pid: int, name: str) -> Counter[bytes]:
    """In bytes, from one of its files in /proc. All are 0 once it has ended."""
    try:
        with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:
            return Counter({key: int(size) << 10 for key, size in _FIGURE.findall(file.read())})
    except OSError:
        return Counter()
