"""A slower machine, made by a control group that grants only a share of one core."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from roboalloc_ros.errors import FleetError

_VERSION_1, _VERSION_2 = Path("/sys/fs/cgroup/cpu"), Path("/sys/fs/cgroup")
_PERIOD_MICROSECONDS = 10_000


def why_unavailable() -> str:
    enabled = _VERSION_2 / "cgroup.subtree_control"
    root = _VERSION_1 if _VERSION_1.is_dir() else _VERSION_2
    has_cpu = root == _VERSION_1 or (enabled.exists() and "cpu" in enabled.read_text().split())
    usable = has_cpu and os.access(root, os.W_OK)
    return "" if usable else "slow machines need the rights to make CPU control groups"


@contextlib.contextmanager
def cpu_limit(name: str, share: float) -> Iterator[tuple[str, ...]]:
    """Gives what to put before a command, to run it under the limit."""
    if reason := why_unavailable():
        raise FleetError(reason)
    quota = round(share * _PERIOD_MICROSECONDS)
    group, limits = _VERSION_2 / name, {"cpu.max": f"{quota} {_PERIOD_MICROSECONDS}"}
    if _VERSION_1.is_dir():
        group = _VERSION_1 / name
        limits = {"cpu.cfs_period_us": str(_PERIOD_MICROSECONDS), "cpu.cfs_quota_us": str(quota)}
    group.mkdir()
    try:
        for key, value in limits.items():
            (group / key).write_text(value)
        yield ("sh", "-c", f'echo $$ > {group}/cgroup.procs && exec "$@"', "sh")
    finally:
        with contextlib.suppress(OSError):
            group.rmdir()
