"""What a robot's Wi-Fi goes through in a benchmark: loss, and a signal that fades and returns."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.fleet.lossy import LOSS
from benchmarks.fleet.rig import ROBOT
from benchmarks.fleet.testbed import MBIT, TestBed

BANDWIDTH = 20 * MBIT
_HEAVY_LOSS = 0.1
_FADE_MBIT = (10, 4, 1, 4, 10, 20)  # at its deepest, too narrow even for JPEG at 15 Hz
_STEP_SECONDS = 2.0  # a robot that drives behind a shelf and out again
_SETTLE_SECONDS = 2.5  # for the queues to fill, or to empty of what the condition before left
_STEADY_SECONDS = 10.0  # 150 frames


def in_all(bed: TestBed, watch: Callable[[float], dict[str, Any]]) -> dict[str, Any]:
    """`watch` measures for the seconds that it is given. The worst comes last, to spoil nothing."""
    figures = under_losses(bed, (0.0, LOSS), lambda: watch(_STEADY_SECONDS))
    with ThreadPoolExecutor(1) as beside:
        fading = beside.submit(_fade, bed)
        figures[f"fading, loss {LOSS:.0%}"] = watch(len(_FADE_MBIT) * _STEP_SECONDS)
        fading.result()
    return figures | under_losses(bed, (_HEAVY_LOSS,), lambda: watch(_STEADY_SECONDS))


def under_losses(
    bed: TestBed, losses: Iterable[float], measure: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    figures = {}
    for loss in losses:
        bed.set_loss(loss)
        time.sleep(_SETTLE_SECONDS)
        figures[f"loss {loss:.0%}"] = measure()
    return figures


def _fade(bed: TestBed) -> None:
    began = time.monotonic()
    for step, mbit in enumerate(_FADE_MBIT):
        time.sleep(max(began + step * _STEP_SECONDS - time.monotonic(), 0.0))
        bed.set_bandwidth(ROBOT, mbit * MBIT)
