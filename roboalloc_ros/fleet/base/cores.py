"""How many cores this process may keep busy."""

from __future__ import annotations

import contextlib
import math
import os
import zlib
from pathlib import Path

from roboalloc_ros.fleet.base.control_groups import OWN_GROUPS, ROOT, groups_for


def usable_cores(own_groups: Path = OWN_GROUPS, root: Path = ROOT) -> float:
    """Those that it may run on, or fewer if a control group limits it, as a container's does."""
    quotas = map(_quota, groups_for("cpu", own_groups, root))
    return min([float(len(os.sched_getaffinity(0))), *quotas])


def cores_within(quota: float, machine: str) -> tuple[int, ...]:
    """As few of this process's cores as can use up a quota; none if that takes them all.

    Niceness orders only processes that want one core. Spread over more cores than their quota, the
    lower priorities would use it up, and all would be stopped together. The choice goes by the
    machine's name, so that machines on one computer seldom choose the same.
    """
    allowed, count = sorted(os.sched_getaffinity(0)), math.ceil(quota)
    first = zlib.crc32(machine.encode()) % len(allowed)
    return tuple((2 * allowed)[first : first + count]) if count < len(allowed) else ()


def _quota(group: Path) -> float:
    for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
