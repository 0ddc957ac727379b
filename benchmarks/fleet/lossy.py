"""Do large payloads get through a link that loses 2% of its packets?"""

from __future__ import annotations

from typing import Any

from benchmarks.fleet import workload
from benchmarks.fleet.overhead import PROBLEM
from benchmarks.fleet.rig import ROBOT, hosts_of, network, on_bed
from benchmarks.fleet.testbed import Access


def run(quick: bool) -> list[dict[str, Any]]:
    machines = {ROBOT: Access(0.005, 12.5e6, loss=0.02), "fog": Access(loss=0.02)}
    rows = []
    with network(machines) as bed, on_bed(bed, PROBLEM) as rig:
        rig.form()
        for size in (2**20, 6 * 2**20) * (1 if quick else 3):
            payload = workload.picture(size)
            seconds, answer = rig.timed({"same": payload})
            intact = answer.results["same"] == payload and hosts_of(answer) == {"fog"}
            rows.append(
                {"bytes": size, "seconds": seconds, "intact": intact, "attempts": answer.attempts}
            )
    return rows
