"""When a new picture is worth sending, to someone who may watch over Wi-Fi."""

from __future__ import annotations

import math
from collections.abc import Callable

from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.status import ERROR, FleetStatus
from roboalloc_ros.views.fleet_tasks import NO_TASKS
from roboalloc_ros.views.load_words import NO_LOAD
from roboalloc_ros.views.markers.scene import Scene

# Between pictures that differ only in figures. One has about 20 kB, or 50 kB with 30 robots.
FIGURES_SECONDS = 10.0


class Pace:
    """Decides when to draw and send a new picture.

    News goes out at once. Figures and the warnings about them wander, so they wait.
    """

    def __init__(self, draw: Callable[..., Scene]) -> None:
        self._draw = draw
        self._news: object = None
        self._scene: Scene | None = None
        self._drawn = -math.inf

    def due(
        self,
        fleet: FleetStatus,
        now: float,
        load: FleetLoad = NO_LOAD,
        document: StatusDocument = NO_TASKS,
    ) -> Scene | None:
        news = _news_in(fleet)
        if news == self._news and now - self._drawn < FIGURES_SECONDS:
            return None
        before, self._scene = self._scene, self._draw(fleet, load=load, document=document)
        self._news, self._drawn = news, now
        # Another allocator may have drawn over this one's picture before it stepped back.
        contested = any(finding.kind == "second_allocator" for finding in fleet.findings)
        return self._scene if contested or self._scene != before else None

    def forget(self) -> None:
        """The next picture is due, whatever it shows."""
        self._news = self._scene = None


def _news_in(fleet: FleetStatus) -> object:
    return (
        (fleet.map.epoch, fleet.map.allocator, fleet.map.assignments),
        [(row.name, row.tier, row.state, row.emulation) for row in fleet.machines],
        {(link.machine, link.peer, link.up) for link in fleet.links},
        {(f.machine, f.kind) for f in fleet.findings if f.level == ERROR or not f.machine},
    )
