"""Try what a problem file names, in real workers, without running any algorithm."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.pool import WorkerPool
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem


def inspect(
    problem: Problem, names: Iterable[str], service_stage: str
) -> Iterator[tuple[str, str]]:
    """Each of these algorithms, with what is wrong with it on this machine; empty if nothing."""
    loop = Loop()
    recipes = {n: Recipe(problem.algorithms[n], problem.folder, service_stage) for n in names}
    pool = WorkerPool(recipes, loop, max_queue=1, memory=math.inf)
    try:
        for name, recipe in recipes.items():
            fault = pool.perform(name, jobs.CHECK).message
            if not fault and (of_sample := pool.perform(name, jobs.SAMPLE).message):
                fault = f"its sample: {of_sample}"
            loop.call(pool.release, name)
            yield name, fault or _topic_fault(recipe.algorithm)
    finally:
        loop.close()
        pool.close()


def _topic_fault(algorithm: Algorithm) -> str:
    for topic in filter(None, (algorithm.subscribe, algorithm.publish)):
        try:
            ros_data.interface(topic.type)
        except PayloadError as error:
            return f"its topic {topic.topic}: {error}"
    return ""
