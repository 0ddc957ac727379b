"""What do robots notice of reloads and rollbacks, and how soon does a node's parameter act?"""

import dataclasses
import itertools
import shutil
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from benchmarks.fleet import gain_node
from benchmarks.fleet.live_cameras import TimedAnswer, filming
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, afresh, on_loopback
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.wire.operations import Reload, Rollback, SetParam

_PERIOD = 0.1
_ROBOTS = (ROBOT, "second", "third")
_FRAMES = "subscribe: {topic: image, type: sensor_msgs/msg/Image}"
_POINT = "type: geometry_msgs/msg/PointStamped"
_MACHINES = f"""
machines:
  {_ROBOTS[0]}: &pi {{tier: robot, type: pi}}
  {_ROBOTS[1]}: *pi
  {_ROBOTS[2]}: *pi
  fog: {{tier: fog}}
algorithms:
"""
_NODE = f"""{_MACHINES}
  node:
    {_FRAMES}
    node: {{command: python3 gain_node.py, feed: {{/in: input}}, result: {{topic: /out, {_POINT}}}}}
    publish: {{topic: result, {_POINT}}}
    allowed: fog
    params: {{gain: 0.0}}
    tunable: [gain]
"""


@dataclasses.dataclass(frozen=True)
class _Version:
    """Both models have the `tag` and the weights, so a result that mixes two versions shows."""

    tag: int = 1
    weights: int = 1
    file: str = "first.pt"
    fault: str = ""
    has_extra: bool = False

    @property
    def text(self) -> str:
        model = 'run: "workload:VersionedModel", state: none'
        params = f"params: {{tag: {self.tag}, weights: {self.file}"
        see = f"allowed: fog, {_FRAMES}, {params}, load_seconds: 5, fault: '{self.fault}'}}"
        aim = f"after: see, publish: {{topic: result, {_POINT}}}, {params}}}"
        extra = f"after: see, publish: {{topic: extra, {_POINT}}}, {params}}}"
        keys = {"see": see, "aim": aim, "extra": extra * self.has_extra}
        return _MACHINES + "".join(f"  {n}: {{{model}, {x}}}\n" for n, x in keys.items() if x)

    def write(self, rig: Rig) -> None:
        weights = rig.folder / self.file
        if not weights.exists() or weights.read_text() != str(self.weights):
            weights.write_text(str(self.weights))
        rig.path.write_text(self.text)


def run(quick: bool) -> dict[str, Any]:
    (tuning,) = afresh(_tunings)
    return {"reloads": _reloads(10 if quick else 100), "tuning": tuning}


def _changes() -> Iterator[tuple[str, _Version, _Version]]:
    """Each kind, with the version that is written and the one that must run afterwards."""
    now, change = _Version(), dataclasses.replace
    for count in itertools.count(2, 10):
        now = change(now, tag=count)
        yield "parameter", now, now
        now = change(now, weights=count)
        yield "weights in place", now, now
        now = change(now, has_extra=True)
        yield "added", now, now
        yield "broken", change(now, tag=count + 1, fault="loading"), now
        yield "parameter", change(now, tag=count + 2), change(now, tag=count + 2)
        yield "rollback", now, now
        now = change(now, has_extra=False)
        yield "removed", now, now
        yield "broken", change(now, tag=count + 3, fault="running"), now
        other = change(now, weights=count + 1, file=f"{count}.pt")
        yield "new weights", other, other
        yield "rollback", now, now


def _reloads(count: int) -> dict[str, Any]:
    kinds: Counter[str] = Counter()
    wrong, seconds, spans = [], [], []
    with on_loopback(_Version().text) as rig, filming(_ROBOTS, _PERIOD) as results:
        _Version().write(rig)
        _form(rig, results, automatic=True)
        failed = _failed(rig)
        for kind, written, expected in itertools.islice(_changes(), count):
            began = time.monotonic()
            written.write(rig)
            answer = rig.remote.operate(Rollback() if kind == "rollback" else Reload(), PATIENCE)
            seconds.append(time.monotonic() - began)
            time.sleep(0.5)
            running = {each[-1].y for each in results.values()}
            if (answer.success, running) != (
                kind != "broken",
                {1000.0 * expected.tag + expected.weights},
            ):
                wrong.append(f"{kind}: {answer.message}")
            kinds[kind] += 1
            spans.append((began, kind))
        time.sleep(2)
        failed, end = _failed(rig) - failed, time.monotonic()
    gaps = [
        (b - a, a)
        for each in results.values()
        for a, b in itertools.pairwise([*(x.came for x in each), end])
    ]
    long = [
        (gap, max((x for x in spans if x[0] <= at), default=spans[0])[1])
        for gap, at in gaps
        if gap > 2 * _PERIOD
    ]
    return {
        "changes": kinds,
        "wrong_outcomes": wrong,
        "median_seconds_for_a_change": statistics.median(seconds),
        "results": len(gaps),
        "failed_requests": failed,
        "mixed_results": sum(x.x != x.y for each in results.values() for x in each),
        "longest_gap_seconds": max(gaps)[0],
        "gaps_over_two_periods": long,
    }


def _tunings() -> dict[str, Any]:
    """From the call of the service until every robot has a result with the new value."""
    seconds = []
    with on_loopback(_NODE) as rig, filming(_ROBOTS, _PERIOD) as results:
        shutil.copy(gain_node.__file__, rig.folder)
        _form(rig, results, automatic=False)
        for gain in range(1, 21):
            began = time.monotonic()
            answer = rig.remote.operate(SetParam("node", "gain", str(gain)), PATIENCE)
            time.sleep(1.013)  # no multiple of the period
            if any(each[-1].x != gain for each in results.values()):
                raise FleetError(f"the parameter did not act: {answer.message}")
            firsts = (next(x.came for x in each if x.x == gain) for each in results.values())
            seconds.append(max(firsts) - began)
    return {"median_seconds": statistics.median(seconds), "longest_seconds": max(seconds)}


def _form(rig: Rig, results: dict[str, list[TimedAnswer]], automatic: bool) -> None:
    rig.form(automatic=automatic)
    time.sleep(10)
    for each in results.values():
        each.clear()


def _failed(rig: Rig) -> int:
    return sum(each.failed for each in rig.remote.document_of(rig.remote.status(PATIENCE)).tasks)
