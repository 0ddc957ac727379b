"""Try what a problem file names, in real workers, without running any algorithm."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.folders import choose_temporary_folder
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import Algorithm, listed
from roboalloc_ros.model.problem import Problem


class Inspected(NamedTuple):
    """An algorithm, and what is wrong with it on this machine; empty if nothing."""

    name: str
    fault: str
    is_class: bool


def inspect(problem: Problem, names: Iterable[str], ros_stage: str) -> Iterator[Inspected]:
    recipes = {n: Recipe(problem.runnables[n], problem.folder, ros_stage) for n in names}
    if recipes:
        choose_temporary_folder()
    loop = Loop()
    pool = WorkerPool(recipes, loop, max_queue=1, memory=math.inf)
    try:
        for name, recipe in recipes.items():
            checked = pool.perform(name, jobs.CHECK)
            fault = checked.message
            if not fault and (of_sample := pool.perform(name, jobs.SAMPLE).message):
                fault = f"its sample: {of_sample}"
            loop.call(pool.release, name)
            yield Inspected(name, fault or _topic_fault(recipe.algorithm), checked.is_class)
    finally:
        loop.close()
        pool.close()


def _topic_fault(algorithm: Algorithm) -> str:
    for topic in (*listed(algorithm.subscribe), *listed(algorithm.publish)):
        try:
            ros_data.interface(topic.type)
        except PayloadError as error:
            return f"its topic {topic.topic}: {error}"
    return ""
