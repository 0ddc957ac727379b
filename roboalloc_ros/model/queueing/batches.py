"""How long a request stays with a worker that runs whatever waits as one batch.

A batch of n takes a + bn. If requests come at the rate v, batches grow until the worker just keeps
up, which it does with a cycle of a / (1 - bv). A request waits for half a cycle, and runs for one.
A worker that is not always busy is found so only by some requests, and never by a lone camera.
"""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints, add_up
from roboalloc_ros.model.parts import MOST_OVERLAP
from roboalloc_ros.model.queueing.gpus import place_workers
from roboalloc_ros.model.queueing.requests import Requests
from roboalloc_ros.model.queueing.waiting import TINY

_ROUNDS = 8  # windows lower the rates, which shortens the cycles; each round goes half the way
_SELDOM_IDLE = 1.3
"""Requests that meet share a batch, so a worker is always busy only at this many times the load
that would fill it one by one. Fitted to simulation."""


def seconds_in_batches(requests: Requests, workers: Ints, sent: Floats) -> Floats:
    """By algorithm and column: what batches add to the time that a run takes alone.

    `sent` is by column: the most requests that it sends in a second.
    """
    tables, more = requests.tables, np.zeros(requests.needed.shape)
    saves = tables.amortised[np.arange(requests.runs)[:, None], requests.hosts] < 1
    run, column = np.nonzero(saves & requests.needed & requests.is_answered)
    if not run.size:
        return more
    host, plan, is_private = requests.hosts[run, column], requests.plan[column], tables.private[run]
    owner = np.where(is_private, requests.own[column], host)
    group = np.unique(
        (plan * requests.runs + run) * len(tables.machines) + owner, return_inverse=True
    )[1]
    units = np.where(is_private, tables.workers[run], workers[plan, run, host])
    alone, each = tables.hold[run, host], tables.marginal[run, host]
    given = tables.in_flight[requests.base[column]]
    window = np.where(given > 0, given, MOST_OVERLAP) * requests.share[column]
    sharing, extra = _GpuSharing(requests, workers, plan, run, host), np.zeros(len(run))
    stretch: Floats | float = 1.0
    for done in range(_ROUNDS):
        rates = np.minimum(sent[column], window / (requests.alone[column] + extra + TINY))
        rate = add_up(group, rates)[group] / units
        first, further = alone * stretch, each * stretch
        longest = first + further * (tables.batch[run] - 1)
        cycle = np.clip((first - further) / np.maximum(1 - further * rate, TINY), first, longest)
        others = np.maximum(rate - np.minimum(rates, 1 / cycle) / units, 0.0)
        by_itself = (rates * first / units - 1) / (_SELDOM_IDLE - 1)
        is_busy = np.minimum(np.maximum(others * first / _SELDOM_IDLE, by_itself), 1.0) ** units
        extra += (cycle * (1 + is_busy / (units + 1)) - alone - extra) / (2 if done else 1)
        busy = np.minimum(rate * first, 1.0) * units * rates / (rate * units + TINY)
        stretch = sharing.stretch(busy)
    more[run, column] = extra
    return more


def seconds_on_a_shared_gpu(requests: Requests, cell: Ints, device: Ints, workers: Ints) -> Floats:
    """Of these runs on one machine, when their device is full. `workers` is of their algorithm.

    Workers take equal turns, so one has to batch only as far as it would otherwise take more of
    the device than the neediest does. One with few requests thus never fills its batches.
    """
    run, column = np.divmod(cell, requests.columns)
    least, alone = (
        requests.busy.ravel()[cell],
        requests.tables.hold[run, requests.hosts.ravel()[cell]],
    )
    place = requests.plan[column] * (device.max(initial=0) + 1) + device
    worker = np.unique(place * requests.runs + run, return_inverse=True)[1]
    rate = add_up(worker, requests.rate[column])[worker] / workers
    neediest = np.zeros(place.max(initial=0) + 1)
    np.maximum.at(neediest, place, np.minimum(rate * least, 1.0))
    seconds: Floats = np.clip(neediest[place] / (rate + TINY), least, alone)
    return seconds


class _GpuSharing:
    """Workers that batch are busy far more than they need be, and so slow each other on a GPU."""

    def __init__(
        self, requests: Requests, workers: Ints, plan: Ints, run: Ints, host: Ints
    ) -> None:
        self._at = plan, run, host
        self._placed = place_workers(requests.tables, workers)

    def stretch(self, busy: Floats) -> Floats:
        """`busy` is how many of its workers each request's column keeps at work."""
        plan, run, host = self._at
        stretch = np.ones(len(busy))
        for machine, placed in self._placed.items():
            here, share = host == machine, placed / np.maximum(placed.sum(2, keepdims=True), 1)
            by_run = np.zeros(placed.shape[:2])
            np.add.at(by_run, (plan[here], run[here]), busy[here])
            on_device = by_run[:, :, None] * share
            rivals = on_device.sum(1, keepdims=True) - on_device / np.maximum(placed, 1)
            stretch[here] += (rivals * share).sum(2)[plan[here], run[here]]
        return stretch
