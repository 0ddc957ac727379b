"""Leave robots where they were, unless their move pays."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.deals import Deal, DealtPlan, joined
from roboalloc_ros.solver.under_load.standing import Candidate, Judge, beats, first_best
from roboalloc_ros.solver.under_load.starts import Start
from roboalloc_ros.solver.under_load.tolls import DROPPING_TOLL, dropping_tolls


def with_fewest_moves(
    judge: Judge, choices: Choices, found: Candidate, start: Start, least_gain: float
) -> Candidate:
    """Undo moves that save the fleet less than `least_gain` of the moved task's response time.

    A robot whose old hosts are not all to be had is free to go anywhere. A change of shares is a
    move too. If the clock runs out, the
    plan so far is the result.
    """
    price = 2 * least_gain * np.minimum(found.costs, 1e6) * np.minimum(found.times, 1e6)
    old, is_bound = start.dealt or DealtPlan(start.plan, {}), (~start.kept).sum(0) == 0
    if old.deals:
        found = _fresher_of(judge, found, old, start.workers)
    own_scores = judge.scores_of(found)
    tried: set[object] = set()
    while not judge.clock.expired:
        steps = {_key(step): step for step in _steps_back(choices, found.dealt, old, is_bound)}
        fresh = [key for key in steps if key not in tried][: judge.batch]
        if not fresh:
            break
        tried.update(fresh)
        batch = [found.dealt, *(steps[key] for key in fresh)]
        plans, deals = zip(*batch, strict=True)
        verdicts = judge.rank(np.stack(plans), found.most, deals=deals)
        moved = np.stack([each.differs_from(old) for each in batch]) & is_bound
        surcharge = judge.time.sums(moved * price)
        # No charge for moving takes away a plan that serves every frame.
        tolls = dropping_tolls(verdicts.scores)
        surcharge[(tolls >= DROPPING_TOLL) & (tolls[0] == 0)] += surcharge[0]
        keys = np.column_stack([judge.keys(verdicts.scores, surcharge, tolls), moved.sum(1)])
        keys[0, :-1] = judge.keys(own_scores, surcharge[:1], tolls[:1])
        if winner := first_best(keys):
            found = verdicts.candidate(winner)
            own_scores = judge.scores_of(found)
    return found


def _fresher_of(judge: Judge, found: Candidate, old: DealtPlan, workers: Ints | None) -> Candidate:
    """The search shuns further routes that gain little. Those in force need only gain at all."""
    verdicts = judge.rank(old.plan[None], fixed=workers, deals=[old.deals])
    keys = (
        judge.keys(x, toll=dropping_tolls(x))[0] for x in (judge.scores_of(found), verdicts.scores)
    )
    return found if beats(*keys) else verdicts.candidate(0)


def _key(step: DealtPlan) -> object:
    return step.plan.tobytes(), frozenset(step.deals.items())


def _steps_back(
    choices: Choices, now: DealtPlan, old: DealtPlan, is_bound: Flags
) -> list[DealtPlan]:
    """All go back; or a robot does so alone, or in exchange with one that has taken its place."""
    differs = now.differs_from(old)
    if not (moved := np.flatnonzero(differs & is_bound).tolist()):
        return []
    holders: dict[object, list[int]] = {}
    for column in np.flatnonzero(differs | ~is_bound).tolist():
        holders.setdefault(_place(choices, now, column), []).append(column)
    changes = [{column: old.deal_of(column) for column in moved}]
    for column in moved:
        back = {column: old.deal_of(column)}
        for other in holders.get(_place(choices, old, column), [])[:2]:
            taken = _for_other(choices, now.deal_of(column), column, other)
            if len(taken) == 1 or len(choices.usable(other, taken, now.plan)) == len(taken):
                changes.append(back | {other: taken})
        changes.append(back)
    steps = list(map(now.changed, changes))
    plans = choices.mended(np.stack([step.plan for step in steps]), now.plan)
    return [
        DealtPlan(plan, step.deals).aligned(choices.dealable)
        for plan, step in zip(plans, steps, strict=True)
    ]


def _place(choices: Choices, dealt: DealtPlan, column: int) -> object:
    """A place is of use only to the same task of another robot."""
    own = choices.tables.robots[column]
    routes = (tuple(-1 if x == own else x for x in route) for route, _ in dealt.deal_of(column))
    return choices.tables.task[column], frozenset(routes)


def _for_other(choices: Choices, deal: Deal, column: int, other: int) -> Deal:
    """What ran on the one robot runs on the other."""
    own, others = choices.tables.robots[[column, other]].tolist()
    return joined((tuple(others if x == own else x for x in r), share) for r, share in deal)
