"""What makes one plan better than another under load."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from roboalloc_ros.model.arrays import Flags, Floats, Ints
from roboalloc_ros.model.costs.fleet_time import fleet_time_of
from roboalloc_ros.model.costs.objectives import Scale
from roboalloc_ros.model.queueing.evaluation import scale_under_load
from roboalloc_ros.model.queueing.gpus import gpu_excess
from roboalloc_ros.model.queueing.scoring import Scorer, Scores
from roboalloc_ros.model.queueing.staffing import MOST_AUTO_WORKERS
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.instance import Limits
from roboalloc_ros.solver.core.ranking import CRITERIA
from roboalloc_ros.solver.under_load.deals import Deals, DealtPlan, as_dealing
from roboalloc_ros.solver.under_load.tolls import dropping_tolls, route_tolls

EQUAL_WITHIN = 1e-9
VALUE = 3
"""The place of the objective in a key. The places before it measure broken limits."""
_CELLS_A_BATCH = 24_000
_LARGEST_BATCH = 2_000
_CELLS_FOR_ONE_ALONE = 1_000_000
"""A plan of so many takes half a second and half a gigabyte to score."""
_UNANSWERED_SECONDS = 1e12


@dataclass(frozen=True)
class Candidate:
    """A scored plan. `most` caps its `auto` workers, and `workers` are those that it got.

    `times` are response times, and `costs` what T is made of. With `deals`, `plan` has each
    column's first route.
    """

    plan: Ints
    most: Ints
    workers: Ints
    times: Floats
    costs: Floats
    rates: Floats
    in_flight: Floats
    memory: Floats
    key: Floats
    backlog: Floats
    deals: Deals

    @property
    def keeps_limits(self) -> bool:
        return not self.key[:VALUE].any()

    @property
    def dealt(self) -> DealtPlan:
        return DealtPlan(self.plan, self.deals)

    def clearly_beats(self, other: Candidate, margin: float) -> bool:
        differs = np.abs(self.key - other.key) > margin * other.key
        return bool(beats(self.key, other.key) and differs.any())


class Judge:
    """Scores plans, ranks them by their keys, and keeps the best. Of equals it keeps the first.

    `least` is the lowest value, without tolls, of any plan so far that keeps the limits.
    """

    def __init__(
        self, scorer: Scorer, limits: Limits, objective: str, order: Sequence[int], clock: Clock
    ) -> None:
        self.scorer = scorer
        self.tables = tables = scorer.tables
        self.time = fleet_time_of(tables.problem)
        self.limits = limits
        self.objective = objective
        self.order = order
        self.clock = clock
        self.scale = scale_under_load(tables.problem) if objective == "balanced" else Scale(1, 1)
        self.best: Candidate | None = None
        self.least = math.inf
        self.scored = 0
        self.cells_a_plan = len(tables.robots) * (len(tables.names) + len(tables.transfers))
        self.batch = min(max(_CELLS_A_BATCH // self.cells_a_plan, 2), _LARGEST_BATCH)
        self.uncapped = np.full(tables.runtime.shape, MOST_AUTO_WORKERS)
        self._latest: tuple[Candidate, Scores] | None = None

    @property
    def value(self) -> float:
        """Of the best plan that keeps all limits, with its tolls."""
        return float(self.best.key[VALUE]) if self.best and self.best.keeps_limits else math.inf

    def offer(
        self,
        plans: Ints,
        most: Ints | None = None,
        fixed: Ints | None = None,
        deals: Sequence[Deals] = (),
    ) -> Verdicts:
        """As `rank`, and keep the winner if it is the best so far."""
        if self.best:
            self.clock.check()
        return self.offer_even_if_late(plans, most, fixed, deals)

    def offer_even_if_late(
        self,
        plans: Ints,
        most: Ints | None = None,
        fixed: Ints | None = None,
        deals: Sequence[Deals] = (),
    ) -> Verdicts:
        verdicts = self.rank(plans, most, fixed, deals)
        if self.best is None or beats(verdicts.keys[verdicts.winner], self.best.key):
            self.best = verdicts.candidate(verdicts.winner)
            self._latest = (self.best, verdicts.scores) if len(plans) == 1 else None
        return verdicts

    def offer_in_batches(self, plans: Iterable[Ints]) -> None:
        """The clock is asked between batches, so a generator makes only what there is time for."""
        size, coming = self.batch if self.cells_a_plan < _CELLS_FOR_ONE_ALONE else 1, iter(plans)
        while batch := list(itertools.islice(coming, size)):
            self.offer(np.stack(batch))

    def rank(
        self,
        plans: Ints,
        most: Ints | None = None,
        fixed: Ints | None = None,
        deals: Sequence[Deals] = (),
    ) -> Verdicts:
        """`most` and `fixed` are as for `Scorer.score`, for all plans alike or for each.

        `deals` is by plan. The keys count the tolls.
        """
        most, self._latest = self.uncapped if most is None else most, None
        scores = self.scorer.score(
            plans,
            self.order,
            most=most,
            fixed=fixed,
            memory_limits=self.limits.memory,
            dealing=as_dealing(deals, plans.shape[1]),
        )
        self.scored += len(plans)
        if not self.tables.problem.counts_staleness:
            keys = plain = self.keys(scores)
        else:
            plain, surcharge = self.keys(scores), self.time.sums(route_tolls(scores))
            keys = self.keys(scores, surcharge, dropping_tolls(scores))
        self.least = float(plain[~plain[:, :VALUE].any(1), VALUE].min(initial=self.least))
        return Verdicts(scores, keys, most, deals)

    def scores_of(self, found: Candidate) -> Scores:
        return self.rank(found.plan[None], fixed=found.workers, deals=[found.deals]).scores

    def final_scores(self, found: Candidate) -> Scores:
        """For the result. If time ran out as it was scored, it is not scored once more."""
        if self._latest and self._latest[0] is found:
            return self._latest[1]
        self._latest, dealing = None, as_dealing([found.deals], len(found.plan))
        return self.scorer.score(found.plan[None], self.order, fixed=found.workers, dealing=dealing)

    def keys(
        self, scores: Scores, surcharge: Floats | float = 0.0, toll: Floats | float = 0.0
    ) -> Floats:
        """By plan, `surcharge` is added to each task's square, and T grows by `toll`."""
        limits, robots = self.limits, scores.memory[:, self.tables.fleet]
        is_answered = np.isfinite(scores.times)
        times = np.where(is_answered, scores.times, _UNANSWERED_SECONDS)
        costs = np.where(is_answered, scores.costs, _UNANSWERED_SECONDS)
        time = self.time.of_squares(self.time.sums(np.square(costs)) + surcharge) * (1 + toll)
        late = _excess(times, limits.deadline, self.tables.share[self.tables.task])
        if np.any(limits.served):
            wanted, weights = limits.served * scores.demand, self.tables.share[self.tables.task]
            late += (np.maximum(wanted - scores.rates, 0) / (wanted + 1e-9) * weights).sum(1)
        memory = robots.max(1)
        figures = {
            "time": time,
            "memory": memory,
            "balanced": np.hypot(time / self.scale.time, memory / self.scale.memory),
            "total": robots.sum(1),
            "spread": robots.mean(1) + robots.std(1),
        }
        return np.column_stack(
            [
                (~is_answered).sum(1),
                _excess(scores.memory, limits.memory)
                + gpu_excess(self.tables, scores.workers).sum(1),
                _excess(scores.slot_load, limits.load) + late,
                *(figures[criterion] for criterion in CRITERIA[self.objective]),
                scores.workers.sum((1, 2)),
            ]
        )


class Verdicts:
    """The keys of plans that were scored together. `winner` is the place of the best."""

    def __init__(self, scores: Scores, keys: Floats, most: Ints, deals: Sequence[Deals]) -> None:
        self.scores = scores
        self.keys = keys
        self._most = np.broadcast_to(most, scores.workers.shape)
        self._deals = deals
        self.winner = first_best(keys)

    def candidate(self, index: int) -> Candidate:
        scores = self.scores
        return Candidate(
            scores.plans[index].copy(),
            self._most[index].copy(),
            scores.workers[index].copy(),
            scores.times[index],
            scores.costs[index],
            scores.rates[index],
            scores.in_flight[index],
            scores.memory[index],
            self.keys[index],
            scores.equilibrium.backlog(index),
            self._deals[index] if self._deals else {},
        )


def beats(keys: Floats, other: Floats) -> Flags:
    """For one key or several: whether it is the smaller in the first place where they differ."""
    differs = np.abs(keys - other) > EQUAL_WITHIN * np.maximum(keys, other)
    first = differs.argmax(-1)[..., None]
    return np.take_along_axis(differs & (keys < other), first, -1)[..., 0]


def first_best(keys: Floats) -> int:
    level = np.arange(len(keys))
    for column in keys.T:
        level = level[column[level] <= column[level].min() * (1 + EQUAL_WITHIN)]
    return int(level[0])


def _excess(figures: Floats, limits: Floats, weights: Floats | float = 1.0) -> Floats:
    """By plan: the shares by which its figures pass their limits, added up."""
    return (np.maximum(figures - limits, 0.0) / np.maximum(limits, 1e-9) * weights).sum(1)
