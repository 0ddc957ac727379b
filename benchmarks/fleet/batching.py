"""One worker for 24 cameras, where a batch takes 20 ms and 2 ms a frame: with `batch`, and not."""

from __future__ import annotations

import contextlib
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from benchmarks.fleet.live_cameras import FRAME_BYTES, filming, frames_due
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, on_loopback
from benchmarks.fleet.workload import picture
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.nodes.client import Answer, Client
from roboalloc_ros.simulation.variation import PERIOD_SPREAD

_PERIOD = 0.1
_START_SECONDS = 0.7  # between processes, which would otherwise all import at once
_CODE = {
    True: "run: workload:wait_for_batch, batch: 32",
    False: "run: workload:wait_for_one",
}
_PROBLEM = """
objective: time
machines:
{robots}  fog: {{tier: fog}}
algorithms:
  see: {{{code}, params: {{fixed: 0.02, each: 0.002}}, allowed: fog,
        subscribe: {{topic: image, type: sensor_msgs/msg/Image}},
        publish: {{topic: result, type: geometry_msgs/msg/PointStamped}}}}
"""


def run(quick: bool) -> dict[str, Any]:
    cameras, seconds = (4, 4) if quick else (24, 40)
    return {
        "a robot for each camera": _with_topics(True, cameras, seconds),
        "the same with no batch": _with_topics(False, cameras, seconds),
        "cameras that share two robots": _with_calls(cameras, seconds),
    }


@contextlib.contextmanager
def _fleet(is_batched: bool, count: int) -> Iterator[tuple[Rig, list[str]]]:
    names = [ROBOT, *(f"robot{number}" for number in range(1, count))]
    robots = "".join(f"  {name}: {{tier: robot, type: pi}}\n" for name in names)
    with on_loopback(_PROBLEM.format(robots=robots, code=_CODE[is_batched])) as rig:
        for name in ("allocator", "fog", *names):
            rig.start(name)
            time.sleep(_START_SECONDS)
        rig.remote.status(PATIENCE, is_formed)
        yield rig, names


def _with_topics(is_batched: bool, cameras: int, seconds: int) -> dict[str, Any]:
    with (
        _fleet(is_batched, cameras) as (rig, names),
        filming(names, _PERIOD, PERIOD_SPREAD) as results,
    ):
        began, measured, predicted = _watch(rig, seconds)
        span = time.monotonic() - began
        got = [[x for x in own if x.came > began] for own in results.values()]
    return {
        "results_a_second": sum(map(len, got)) / span,
        "of_the_poorest_camera": min(map(len, got)) / span,
        "response_seconds": measured,
        "predicted_seconds": predicted,
        "from_camera_to_camera_seconds": statistics.fmean(
            x.came - x.taken for own in got for x in own
        ),
    }


def _with_calls(cameras: int, seconds: int) -> dict[str, Any]:
    """Each camera calls its robot with each frame."""
    over, frame = threading.Event(), picture(FRAME_BYTES)
    ended: list[tuple[float, Future[Answer]]] = []

    def film() -> None:
        for number in frames_due(cameras, _PERIOD, PERIOD_SPREAD, over):
            call = clients[number % len(clients)].submit({"see": frame})
            call.add_done_callback(lambda x: ended.append((time.monotonic(), x)))

    with _fleet(True, 2) as (rig, names), contextlib.ExitStack() as stack:
        clients = [stack.enter_context(Client(machine=name)) for name in names]
        for each in clients:
            each.run({"see": frame})
        (thread := threading.Thread(target=film)).start()
        stack.callback(time.sleep, 1)  # for the last answers
        stack.callback(thread.join)
        stack.callback(over.set)
        began, _, predicted = _watch(rig, seconds)
        calls, span = [x for came, x in ended if came > began], time.monotonic() - began
    times = [x.result().seconds for x in calls if not x.exception()]
    return {
        "results_a_second": len(times) / span,
        "failed": len(calls) - len(times),
        "response_seconds": statistics.fmean(times),
        "predicted_seconds": predicted,
    }


def _watch(rig: Rig, seconds: int) -> tuple[float, float, float]:
    """Once it has settled. Returns when that was, and the mean response and prediction since."""
    time.sleep(seconds / 2)
    began, reports = time.monotonic(), [_mean_times(rig) for _ in range(seconds)]
    measured, predicted = map(statistics.fmean, zip(*reports, strict=True))
    return began, measured, predicted


def _mean_times(rig: Rig) -> tuple[float, float]:
    """The robots' response times and their predictions, as the status has them in a second."""
    time.sleep(1)
    tasks = rig.remote.document.tasks
    known = [(x.response_seconds, x.predicted_seconds) for x in tasks]
    pairs = [(measured, predicted) for measured, predicted in known if measured and predicted]
    measured, predicted = map(statistics.fmean, zip(*pairs, strict=True))
    return measured, predicted
