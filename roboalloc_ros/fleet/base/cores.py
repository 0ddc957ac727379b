"""How many cores this process may keep busy."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def usable_cores(
    own_groups: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> float:
    """Those that it may run on, or fewer if a control group limits it, as a container's does."""
    return min(
        float(len(os.sched_getaffinity(0))), *map(_quota, _groups(own_groups, root)), math.inf
    )


def _groups(own_groups: Path, root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of those above them."""
    with contextlib.suppress(OSError, ValueError):
        for line in own_groups.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                path = Path(name.lstrip("/"))
                yield from (root / controllers / each for each in (path, *path.parents))


def _quota(group: Path) -> float:
    for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
