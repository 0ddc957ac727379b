"""Do large payloads get through a link that loses 2% of its packets?"""

from __future__ import annotations

from pathlib import Path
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
            before = _bytes_on_the_wire()
            seconds, answer = rig.timed({"same": payload})
            traffic = (_bytes_on_the_wire() - before) / (2 * size)
            intact = answer.results["same"] == payload and hosts_of(answer) == {"fog"}
            rows.append(
                {
                    "bytes": size,
                    "seconds": seconds,
                    "traffic": traffic,
                    "intact": intact,
                    "attempts": answer.attempts,
                }
            )
    return rows


def _bytes_on_the_wire() -> int:
    """Both ways, on the robot's link."""
    lines = Path("/proc/thread-self/net/dev").read_text().splitlines()
    figures = next(line for line in lines if "eth0:" in line).partition(":")[2].split()
    return int(figures[0]) + int(figures[8])
