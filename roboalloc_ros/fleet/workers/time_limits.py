"""How long a job may take before its worker counts as hung."""

from __future__ import annotations

import math

from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import Algorithm

LOAD_SECONDS = 120.0  # also for a first run
CANCEL_SECONDS = 5.0  # for an action to give up its goal
_TELLING_SECONDS = 5.0  # for a hosted node's worker to say why its node has not come up
_HUNG = 10  # times the usual runtime
_UNAWAITED_SECONDS = 10.0  # at least, for a run on a sample, which may be larger than the last
# A first run gets the margin times what earlier first runs took, on top of its usual limit.
_FIRST_RUN_SECONDS, _FIRST_RUN_MARGIN = 30.0, 3


def load_seconds(timeout: float | None) -> float:
    return max(timeout or 0, LOAD_SECONDS)


def time_limit(recipe: Recipe, job: Job, is_warm: bool, usual_seconds: float) -> float:
    """A worker `is_warm` once a run of it has ended well."""
    if job.action not in (jobs.RUN, jobs.WEIGH) or recipe.algorithm.is_stream:
        return load_seconds(recipe.algorithm.timeout) + _TELLING_SECONDS
    limit = recipe.algorithm.timeout or _without_timeout(recipe.algorithm, job, usual_seconds)
    if is_warm:
        return limit
    # A first run may compile, or load a model. Earlier workers have shown how long that takes.
    known = recipe.experience.first_run_seconds
    if not (job.is_hasty and known):
        # One that was given up may only have been slow, so the next gets half as long again.
        known = max(known, recipe.experience.overdue_seconds / 2)
    least = 0.0 if recipe.algorithm.timeout or known else _FIRST_RUN_SECONDS
    return max(limit, least, min(limit + _FIRST_RUN_MARGIN * (known or math.inf), LOAD_SECONDS))


def _without_timeout(algorithm: Algorithm, job: Job, usual_seconds: float) -> float:
    if job.deadline == math.inf:
        return max(_HUNG * usual_seconds, _UNAWAITED_SECONDS) if usual_seconds else LOAD_SECONDS
    # A caller's short deadline alone must not cost a healthy worker its loaded model.
    to_cancel = CANCEL_SECONDS if algorithm.action else 0.0
    return max(job.deadline + to_cancel - (job.started or 0), _HUNG * usual_seconds, 2.0)
