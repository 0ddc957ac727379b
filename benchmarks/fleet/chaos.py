"""Requests under random kills, partitions, reallocations and 2% loss: is each answered once?"""

from __future__ import annotations

import contextlib
import random
import statistics
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.fleet import failover, workload
from benchmarks.fleet.rig import ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import TestBed
from roboalloc_ros.errors import FleetError, RequestError
from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.nodes.client import Client

_AT_ONCE = 2
_PAUSE_SECONDS = 0.1
_TIMEOUT_SECONDS = 30.0


class _CountingClient(Client):
    """Counts the responses to each call as they come from ROS, before any is discarded."""

    responses: Counter[int] = Counter()  # noqa: RUF012

    def _on_response(self, number: int, response: Any) -> None:
        self.responses[number] += 1
        super()._on_response(number, response)


def run(quick: bool) -> dict[str, Any]:
    requests, done = 150 if quick else 1000, threading.Event()
    with (
        network(failover.machines(loss=0.02)) as bed,
        on_bed(bed, failover.PROBLEM) as rig,
        _CountingClient(machine=ROBOT) as client,
        ThreadPoolExecutor(_AT_ONCE + 2) as threads,
    ):
        rig.form(automatic=True)
        rig.place("fog")
        batches = [range(first, requests, _AT_ONCE) for first in range(_AT_ONCE)]
        askers = [
            threads.submit(lambda batch: [_ask(client, n) for n in batch], b) for b in batches
        ]
        moves = threads.submit(reallocate, rig, done, ("shrink", "left", "right", "join"))
        try:
            mishaps = wreak(rig, bed, lambda: all(asker.done() for asker in askers))
        finally:
            done.set()
        outcomes = [outcome for asker in askers for outcome in asker.result()]
        kinds, seconds, attempts, remote = zip(*outcomes, strict=True)
        return {
            "requests": requests,
            **{kind: kinds.count(kind) for kind in ("right", "wrong", "unanswered")},
            "errors": [kind for kind in kinds if kind not in ("right", "wrong", "unanswered")],
            "answered_twice": sum(count > 1 for count in client.responses.values()),
            "offloaded": sum(remote),
            "failed_over": sum(each > 1 for each in attempts),
            "median_seconds": statistics.median(seconds),
            "longest_seconds": max(seconds),
            **mishaps,
            "reallocations": moves.result(),
        }


def _ask(client: Client, number: int) -> tuple[str, float, int, bool]:
    time.sleep(_PAUSE_SECONDS)
    data, began = workload.picture(failover.SIZE, number), time.monotonic()
    try:
        answer = client.run({"shrink": data}, timeout=_TIMEOUT_SECONDS)
    except RequestError as error:
        kind = "unanswered" if error.code == "timeout" else str(error)
        return kind, time.monotonic() - began, 0, False
    seconds, remote = time.monotonic() - began, any(s.machine != ROBOT for s in answer.trace)
    right = answer.results == {"join": failover.expected(data)}
    return "right" if right else "wrong", seconds, answer.attempts, remote


def wreak(
    rig: Rig, bed: TestBed, finished: Callable[[], bool], mortal: Sequence[str] = ()
) -> Counter[str]:
    """One mishap after another, each mended after a while. The first is sure to hit the plan.

    Robots that are `mortal` may be killed as well as cut off.
    """
    chance, mishaps = random.Random(0), Counter[str]()
    victim, kind = "fog", "kills"
    while not finished():
        time.sleep(chance.uniform(1, 4))
        mishaps[kind] += 1
        if kind == "kills":
            rig.supervisor.kill(victim)
            time.sleep(chance.uniform(0.5, 3))
            rig.start(victim)
        else:
            bed.partition(victim)
            time.sleep(chance.uniform(0.5, 4))
            bed.partition(victim, cut=False)
        kind = chance.choice(("kills", "partitions"))
        victims = ["fog", "fog", "cloud", "cloud", "allocator", *mortal]
        if kind == "partitions" and not mortal:
            victims.append(ROBOT)
        victim = chance.choice(victims)
    return mishaps


def reallocate(rig: Rig, done: threading.Event, names: Sequence[str]) -> int:
    """Pin algorithms at random. An order that meets a dead allocator or host just fails."""
    chance, moved = random.Random(1), 0
    while not done.wait(chance.uniform(2, 5)):
        pins = tuple(Pin(n, chance.choice(("fog", "fog", "cloud", "requester"))) for n in names)
        with contextlib.suppress(FleetError):
            moved += rig.remote.reallocate(Order(pins=pins), 1.0, patience=5.0).success
    return moved
