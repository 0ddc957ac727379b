"""What a frame of 640 x 480 costs a server's executor, and how many it passes to a quick model."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, on_loopback
from benchmarks.fleet.workload import RELEASE_VARIABLE, VIDEO_VARIABLE
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.examples.vision import footage

_PROBLEM = """
machines: {{robot: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms:
  see: {{allowed: fog, {keys}}}
"""
_CALLERS = 8
_WIFI = {"emulate_bandwidth": 12.5e6}  # slow enough that JPEG pays, and too quick to be the limit


def run(quick: bool) -> dict[str, Any]:
    seconds, release = 2 if quick else 10, os.environ.get(RELEASE_VARIABLE, "")
    figures = {"this": _measure("", seconds)}
    return figures | ({"the release": _measure(release, seconds)} if release else {})


def _measure(release: str, seconds: float) -> dict[str, Any]:
    """A release has no batches. Noise stands for a frame that nothing can compress."""
    video = os.environ.get(VIDEO_VARIABLE)
    photograph = np.ascontiguousarray(next(footage.frames(Path(video) if video else None)))
    noise = np.random.default_rng(0).integers(0, 256, photograph.shape, np.uint8)
    plain = "run: 'builtins:len'"
    batched = plain if release else f"run: 'workload:heights', batch: {_CALLERS}"
    with _fleet(release, f"{plain}, compress: jpeg", _WIFI) as rig:
        figures = {"jpeg": _passed(rig, photograph, seconds)}
    with _fleet(release, batched, {}) as rig:
        figures["922 kB of noise"] = _passed(rig, noise, seconds)
        figures["922 kB, a photograph"] = _passed(rig, photograph, seconds)
    return figures


@contextmanager
def _fleet(release: str, keys: str, link: dict[str, Any]) -> Iterator[Rig]:
    with on_loopback(_PROBLEM.format(keys=keys)) as rig:
        rig.release = release
        rig.start("allocator", automatic=False)
        rig.start("fog")
        rig.start(ROBOT, **link)
        rig.remote.status(PATIENCE, is_formed)
        yield rig


def _passed(rig: Rig, frame: np.ndarray, seconds: float) -> dict[str, float]:
    """The executor's time is all that its process uses, without its workers."""
    answers, over = [], threading.Event()

    def call() -> None:
        while not over.is_set():
            answers.append(rig.timed({"see": frame})[0])

    def used() -> tuple[float, ...]:
        own = (psutil.Process(rig.supervisor.running[x].pid).cpu_times() for x in ("fog", ROBOT))
        return time.monotonic(), len(answers), *(each.user + each.system for each in own)

    callers = [threading.Thread(target=call) for _ in range(_CALLERS)]
    for each in callers:
        each.start()
    time.sleep(seconds / 2)
    before = used()
    time.sleep(seconds)
    span, frames, server, robot = np.subtract(used(), before)
    over.set()
    for each in callers:
        each.join()
    return {
        "frames_a_second": frames / span,
        "server_executor_seconds": server / frames,
        "robot_executor_seconds": robot / frames,
    }
