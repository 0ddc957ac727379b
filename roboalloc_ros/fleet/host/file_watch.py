"""Tell the user where the copies of several robots write one file."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.shared_writes import LOOK_SECONDS, RobotsCopy, SharedWrites
from roboalloc_ros.fleet.workers.jobs import SAMPLER
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import ROBOT_STATE, STATE_FOLDER


class FileWatch:
    """It looks regularly at each algorithm that has copies for several robots here."""

    def __init__(
        self, recipes: Mapping[str, Recipe], loop: Loop, pool: WorkerPool, notices: Notices
    ) -> None:
        self._recipes = recipes
        self._loop = loop
        self._pool = pool
        self._notices = notices
        self._followed: dict[str, SharedWrites] = {}
        self._settled: set[SharedWrites] = set()  # all their copies had loaded at the last look
        self._is_looking = False
        loop.every(LOOK_SECONDS, self._review)

    def _review(self) -> None:
        if self._is_looking:
            return
        for name, recipe in self._recipes.items():
            if recipe.algorithm.state == ROBOT_STATE:
                self._follow(name)
        looks = {name: (x, x not in self._settled) for name, x in self._followed.items()}
        self._settled = {x for name, x in self._followed.items() if self._pool.is_loaded(name)}
        if looks:
            self._is_looking = True
            self._loop.in_background(
                lambda: {name: x.look(is_starting) for name, (x, is_starting) in looks.items()},
                self._tell,
            )

    def _follow(self, name: str) -> None:
        copies = sorted(
            RobotsCopy(copy.owner, workers[0].pid, workers[0].recipe)
            for copy, workers in self._pool.copies().items()
            if copy.algorithm == name and copy.owner not in ("", SAMPLER) and workers[0].pid
        )
        if len(copies) < 2:
            self._followed.pop(name, None)
            self._notices.current("shared_file", name, "")
        elif name not in self._followed or self._followed[name].copies != copies:
            self._followed[name] = SharedWrites(copies)

    def _tell(self, found: Mapping[str, list[str]]) -> None:
        self._is_looking = False
        for name, files in found.items():
            words = _words(name, self._followed[name], files) if files else ""
            self._notices.current("shared_file", name, words)


def _words(name: str, writes: SharedWrites, files: list[str]) -> str:
    *others, last = (each.robot for each in writes.copies)
    more = f" and {len(files) - 1} more" * (len(files) > 1)
    return (
        f"the copies of {name} for {', '.join(others)} and {last} write one file, {files[0]}"
        f"{more}; give each its own, with {STATE_FOLDER} in the path in 'params' or 'command'"
    )
