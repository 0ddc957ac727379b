"""Which code a machine runs for each algorithm, and which of it is still loading."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.workers.code_files import fingerprint
from roboalloc_ros.fleet.workers.code_version import version_of
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

_SLOW_SECONDS = 4.0
_REVIEW_SECONDS = 2.0


class _OnDisk(NamedTuple):
    """The version of some files. They are read again only when their fingerprint changes."""

    files: Sequence[str] = ()
    fingerprint: str = ""
    version: str = ""


class CodeWatch:
    """It looks regularly, and tells what it finds to `notices`."""

    def __init__(
        self, recipes: Mapping[str, Recipe], loop: Loop, pool: WorkerPool, notices: Notices
    ) -> None:
        self._recipes = recipes
        self._loop = loop
        self._pool = pool
        self._notices = notices
        self._on_disk = defaultdict[str, _OnDisk](_OnDisk)
        self._is_reading = False
        loop.every(_REVIEW_SECONDS, self._review)

    def version(self, name: str) -> str:
        """Of its oldest worker; with none, of the code that a new one would load."""
        return next(iter(self._loaded(name)), self._on_disk[name].version)

    def _review(self) -> None:
        for name in self._recipes:
            is_slow = any(map(self._is_slow, self._pool.workers_of(name)))
            why = f"{name} is still loading or on its first run, and has no results here yet"
            self._notices.current("loading", name, why * is_slow)
            self._notices.current("no_gpu_room", name, self._pool.gpus.why_waiting(name))
        files = {n: x.experience.compared_files for n, x in self._recipes.items()}
        if any(files.values()) and not self._is_reading:
            self._is_reading = True
            loaded = {name: self._loaded(name) for name in files}
            read = functools.partial(_read_all, files, {n: self._on_disk[n] for n in files})
            self._loop.in_background(read, functools.partial(self._compare, loaded))

    def _compare(self, loaded: Mapping[str, list[str]], on_disk: dict[str, _OnDisk]) -> None:
        self._is_reading = False
        self._on_disk.update(on_disk)
        for name, versions in loaded.items():
            is_old = any(version != on_disk[name].version for version in versions)
            why = (
                f"the code of {name} has changed on disk since it was loaded; run roboalloc reload"
            )
            self._notices.current("code_changed", name, why * is_old)

    def _loaded(self, name: str) -> list[str]:
        return [worker.version for worker in self._pool.workers_of(name) if worker.version]

    def _is_slow(self, worker: Worker) -> bool:
        """An action's goal may rightly take minutes."""
        job, is_action = worker.job, bool(worker.recipe.algorithm.action)
        if not job or job.started is None or worker.is_warm or (worker.loaded and is_action):
            return False
        return self._loop.now() - job.started > _SLOW_SECONDS


def _read_all(
    files: Mapping[str, Sequence[str]], known: Mapping[str, _OnDisk]
) -> dict[str, _OnDisk]:
    found = {}
    for name, each in files.items():
        stamps = fingerprint(each)
        is_same = known[name][:2] == (each, stamps)
        found[name] = known[name] if is_same else _OnDisk(each, stamps, version_of(each))
    return found
