"""What moving each algorithm's state from this machine would take."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host import state_folder
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire.documents import StateCost
from roboalloc_ros.fleet.workers.stages import Recipe

_WEIGH_SECONDS = 5.0  # a map grows slowly, and walking a folder wakes the disk


class StateCosts:
    """The size of what `get_state` gives is known only once it has moved."""

    def __init__(self, recipes: Mapping[str, Recipe], loop: Loop, pool: WorkerPool) -> None:
        self._recipes = recipes
        self._loop = loop
        self._pool = pool
        self._folder_bytes: dict[str, int] = {}
        loop.every(_WEIGH_SECONDS, self._weigh)

    def report(self) -> tuple[StateCost, ...]:
        stateful = (each for each in self._recipes.values() if each.algorithm.holds_state)
        loaded = (each for each in stateful if each.experience.load_seconds)
        return tuple(map(self._cost, loaded))

    def _cost(self, recipe: Recipe) -> StateCost:
        name, known, has_folder = (
            recipe.algorithm.name,
            recipe.experience,
            bool(recipe.state_folder),
        )
        size = known.saved_bytes + self._folder_bytes.get(name, 0)
        is_movable = known.gives_state or has_folder
        return StateCost(
            name, is_movable, size, has_folder * (known.stop_seconds + known.load_seconds)
        )

    def _weigh(self) -> None:
        folders = {
            name: [x.recipe.state_folder for x in self._pool.serving(name) if x.recipe.state_folder]
            for name, recipe in self._recipes.items()
            if recipe.state_folder
        }
        if folders:
            self._loop.in_background(lambda: _largest(folders), self._folder_bytes.update)


def _largest(folders: Mapping[str, Sequence[Path]]) -> dict[str, int]:
    sizes = {}
    for name, each in folders.items():
        with contextlib.suppress(OSError):  # its node may be rewriting it
            sizes[name] = max(map(state_folder.size_of, each), default=0)
    return sizes
