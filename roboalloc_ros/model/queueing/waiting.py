"""How long a request waits at a resource that keeps up with its cameras.

Cameras are periodic and runtimes nearly constant, so waits are far shorter than M/D/1 says. For
one worker the formula follows the exact mean of the nD/D/1 queue. For several, the chance that all
are busy runs from its exact value with few cameras to Sakasegawa's with many.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats

NEGLIGIBLE = 0.01
"""A wait of this many half runs counts as none, so that needless workers make a tie."""
TINY = 1e-30
BURST_SECONDS = 0.1
"""A stream does most of its work for its slowest sensor, and lidars give ten scans a second."""


def half_runs_waited(
    load: Floats, cameras: Floats, workers: Floats, bunching: Floats | float = 0.0
) -> Floats:
    """`load` is the mean number of workers that `cameras` other cameras keep busy.

    `bunching` is 0 if all have one period, and more if their frames can come in bunches.
    """
    share = np.minimum(load / workers, 1.0)
    cameras = np.maximum(cameras, TINY)
    all_busy = share
    if (workers > 1).any():
        many = np.sqrt(2 * (workers + 1)) - 1
        power = many + (workers - many) * np.minimum(workers / cameras, 1.0) ** 2
        all_busy = share**power * 2 / (workers + 1)
    all_busy = all_busy * np.clip(cameras - workers + 1, 0.0, 1.0)
    behind = np.maximum(cameras - workers, 0.0)
    queued = share * behind / cameras
    idle = 1 - queued
    rounds = 2 / (idle + np.sqrt(idle**2 + 2.56 / (1 + bunching) * queued**2 / (behind + 0.44)))
    return np.maximum(all_busy * rounds - NEGLIGIBLE, 0.0)


def cores_short(others: Floats, most: Floats, spare: Floats) -> Floats:
    """By how many cores other runs exceed the `spare` ones, on average.

    They use `others` cores on average, and can use at `most` that many.
    """
    others = np.minimum(others, most)
    scale = 0.5 * np.sqrt(others * (1 - others / np.maximum(most, TINY))) + 1e-9
    smooth = scale * np.logaddexp(0.0, (others - spare) / scale)
    ceiling = others * np.maximum(most - spare, 0.0) / np.maximum(most, TINY)
    return np.where(spare > 0, np.minimum(smooth, ceiling), others)


def behind_bursts(runtime: Floats, rate: Floats) -> Floats:
    """The mean wait of a stream's messages, if one in each burst takes the time of them all.

    That one keeps the node busy for its share of the time, and a message that comes meanwhile waits
    for half of it. So a light stream waits next to nothing, whatever its rate.
    """
    share = np.minimum(runtime * rate, 1.0)
    return share**2 * np.maximum(BURST_SECONDS - 1 / (rate + TINY), 0.0) / 2
