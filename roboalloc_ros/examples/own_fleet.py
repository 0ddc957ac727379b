"""What the demo's acts share: a fleet in a ROS domain of its own, and waiting for it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.launching.domains import private_domain
from roboalloc_ros.launching.processes import Process
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.nodes.remote import Remote

PATIENCE_SECONDS = 120.0
"""Many times what any step takes, even on a small and busy computer."""


@contextlib.contextmanager
def own_fleet(scratch: Path, members: list[Process]) -> Iterator[tuple[Supervisor, Remote]]:
    scratch.mkdir()
    with private_domain(), Supervisor(scratch) as supervisor:
        supervisor.start(members)
        with Remote() as remote:
            yield supervisor, remote


def await_status(
    supervisor: Supervisor, remote: Remote, condition: Callable[[FleetStatus], bool]
) -> FleetStatus:
    """It fails at once if one of the fleet's processes does."""

    def holds(now: FleetStatus) -> bool:
        supervisor.check()
        return condition(now)

    return remote.status(PATIENCE_SECONDS, holds)
