"""What a reload must know of a machine's copies: their code on disk, and room for others."""

from collections.abc import Callable
from dataclasses import replace

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.memory import usable_memory
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire.documents import CodeOnDisk
from roboalloc_ros.fleet.workers.code_files import files_written, marks_of
from roboalloc_ros.fleet.workers.code_version import version_of
from roboalloc_ros.model.parts import STATE_FOLDER, Algorithm
from roboalloc_ros.model.units import format_bytes


def survey_code(pool: WorkerPool, me: Identity) -> Callable[[], tuple[CodeOnDisk, ...]]:
    """Of that revision's code, as far as it has been loaded. Call the result outside the lock."""
    files = {}
    for name, version in me.versions.items():
        if (recipe := pool.recipe(name, version)) and recipe.experience.sources:
            files[name] = dict(recipe.experience.sources), recipe.experience.compared_files
    return lambda: tuple(
        CodeOnDisk(name, version_of(compared), marks_of(marks) != marks)
        for name, (marks, compared) in files.items()
    )


def why_not_beside(pool: WorkerPool, me: Identity, new: Algorithm, workers: int) -> str:
    """Why so many workers of a new version must not start beside those that serve; else empty."""
    name, old = new.name, [each for each in pool.workers_of(new.name) if each.loaded]
    for worker in (each for each in old if each.recipe.algorithm.holds_state):
        recipe = worker.recipe
        for file in files_written(recipe.algorithm, recipe.folder, worker.started_at):
            return (
                f"{name} writes {file}, and a second copy would too; name that file with "
                f"{STATE_FOLDER}, or restart this machine"
            )
    if old and (why := pool.gpus.room.why_no_room(replace(old[0].recipe, algorithm=new), workers)):
        return f"for a second copy, {why}; move it elsewhere first, or restart"
    needed = workers * max((each.held_bytes() for each in old), default=0)
    free = min(me.machine.memory - pool.held_bytes(), usable_memory()[1])
    if needed > free:
        sizes = f"{format_bytes(needed)}, and {format_bytes(max(free, 0))} are free"
        return f"a second copy of {name} needs {sizes}; move it elsewhere first, or restart"
    return ""
