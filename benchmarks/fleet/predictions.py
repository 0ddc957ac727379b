"""Are links measured as they were set, and do the predicted times come true?

The machines start one after another, so that each is profiled while the others rest.
"""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Mapping
from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.rig import PATIENCE, ROBOT, Rig, network, on_bed
from benchmarks.fleet.testbed import MBIT, Access
from roboalloc_ros.fleet.wire.messages import LinkProfile

PROBLEM = """
objective: time
machines: {robot: {tier: robot}, fog: {tier: fog}, cloud: {tier: cloud}}
algorithms:
  shrink: {run: "workload:shrink", sample: "workload:picture", params: {rounds: 100000}}
  detect: {run: "workload:digest", after: shrink, params: {rounds: 500000}}
  decide: {run: "workload:join", after: detect}
"""
_SETTLE_SECONDS = 15
_REPORT_SECONDS = 2.5


def _network(wifi: tuple[float, float], wan: tuple[float, float]) -> dict[str, Access]:
    return {
        ROBOT: Access(wifi[0], wifi[1] * MBIT, cpu=0.25),
        "fog": Access(cpu=0.6),
        "cloud": Access(wan[0], wan[1] * MBIT),
    }


# The relay that adds the delay cannot fill a link much faster than these.
NETWORKS = {
    "near cloud": _network(wifi=(0.010, 20), wan=(0.010, 25)),
    "far cloud": _network(wifi=(0.010, 20), wan=(0.120, 10)),
    "slow Wi-Fi": _network(wifi=(0.020, 5), wan=(0.010, 25)),
    "poor Wi-Fi": _network(wifi=(0.300, 1), wan=(0.030, 20)),
}


def run(quick: bool) -> dict[str, Any]:
    chosen = {"slow Wi-Fi": NETWORKS["slow Wi-Fi"]} if quick else NETWORKS
    return {name: _on(machines, quick) for name, machines in chosen.items()}


def _on(machines: Mapping[str, Access], quick: bool) -> dict[str, Any]:
    requests = 2 if quick else 8
    with network(machines) as bed, on_bed(bed, PROBLEM) as rig:
        rig.form_in_turn()
        # Each link is measured a second time by then.
        time.sleep(0 if quick else _SETTLE_SECONDS)
        # A fleet is formed before its first machines have probed those that came later.
        pairs = math.comb(len(machines), 2)
        fleet = rig.remote.status(PATIENCE, lambda now: sum(x.measured for x in now.links) == pairs)
        links = {f"{x.machine}-{x.peer}": _link(x, machines) for x in fleet.links}
        plans = {"chosen": None, "all-local": "requester", "all-cloud": "cloud"}
        return {
            "links": links,
            **{name: _serve(rig, host, requests) for name, host in plans.items()},
        }


def _serve(rig: Rig, host: str | None, requests: int) -> dict[str, Any]:
    """Each prediction is a map's, made before the requests that are timed."""
    first = rig.place(host)
    for _ in range(requests // 2):
        rig.timed({"shrink": workload.picture()})
    time.sleep(_REPORT_SECONDS)
    plan = rig.place(host)
    times = [rig.timed({"shrink": workload.picture()})[0] for _ in range(requests)]
    predicted, measured = plan.predictions[0].response_seconds, statistics.fmean(times)
    return {
        "hosts": " ".join(plan.hosts.values()),
        "predicted": predicted,
        "measured": measured,
        "deviation": statistics.stdev(times),
        "error": predicted / measured - 1,
        "error_before_any_request": first.predictions[0].response_seconds / measured - 1,
    }


def _link(link: LinkProfile, machines: Mapping[str, Access]) -> dict[str, float]:
    """Each figure as measured over as set."""
    ends = machines[link.machine], machines[link.peer]
    bandwidth = min(end.bandwidth for end in ends if end.bandwidth)
    return {
        "latency": link.latency_seconds / sum(end.latency for end in ends),
        "out": link.bandwidth_out / bandwidth,
        "in": link.bandwidth_in / bandwidth,
    }
