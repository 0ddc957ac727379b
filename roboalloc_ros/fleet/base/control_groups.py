"""The control groups that limit this process, as a container's or a systemd unit's do."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

OWN_GROUPS, ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def groups_for(controller: str, own_groups: Path, root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of those above them, in version 1 or 2."""
    with contextlib.suppress(OSError, ValueError):
        for line in own_groups.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                path = Path(name.lstrip("/"))
                yield from (root / controllers / each for each in (path, *path.parents))
