"""Leave robots where they were, unless their move pays."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Flags, Ints
from roboalloc_ros.solver.under_load.campaign import Start
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.standing import Candidate, Judge, first_best


def with_fewest_moves(
    judge: Judge, choices: Choices, found: Candidate, start: Start, least_gain: float
) -> Candidate:
    """Undo moves that save the fleet less than `least_gain` of the moved task's time.

    A robot whose old hosts are not all to be had is free to go anywhere. If the clock runs out, the
    plan so far is the result.
    """
    price = 2 * least_gain * np.square(np.minimum(found.times, 1e6))
    own_scores = judge.rank(found.plan[None], fixed=found.workers).scores
    old, is_bound = start.plan, (~start.kept).sum(0) == 0
    tried: set[bytes] = set()
    while not judge.clock.expired:
        steps = {plan.tobytes(): plan for plan in _steps_back(choices, found.plan, old, is_bound)}
        fresh = [key for key in steps if key not in tried][: judge.batch]
        if not fresh:
            break
        tried.update(fresh)
        plans = np.stack([found.plan, *(steps[key] for key in fresh)])
        verdicts = judge.rank(plans, found.most)
        moved = (plans != old).any(1) & is_bound
        surcharge = judge.time.sums(moved * price)
        keys = np.column_stack([judge.keys(verdicts.scores, surcharge), moved.sum(1)])
        keys[0, :-1] = judge.keys(own_scores, surcharge[:1])
        if winner := first_best(keys):
            found = verdicts.candidate(winner)
            own_scores = judge.rank(found.plan[None], fixed=found.workers).scores
    return found


def _steps_back(choices: Choices, plan: Ints, old: Ints, is_bound: Flags) -> Ints:
    """A robot goes back alone, or in exchange with one that has taken its place."""
    own = choices.tables.robots
    differs = (plan != old).any(0)
    moved = np.flatnonzero(differs & is_bound)
    new_routes, old_routes = (np.where(each == own, -1, each) for each in (plan, old))
    # A place is of use only to the same task of another robot.
    new_routes, old_routes = (np.vstack([x, choices.tables.task]) for x in (new_routes, old_routes))
    holders: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(differs | ~is_bound).tolist():
        holders.setdefault(new_routes[:, column].tobytes(), []).append(column)
    steps = [np.where(is_bound, old, plan)] if moved.size else []
    for column in moved.tolist():
        back = plan.copy()
        back[:, column] = old[:, column]
        for other in holders.get(old_routes[:, column].tobytes(), [])[:2]:
            swapped = back.copy()
            swapped[:, other] = np.where(
                plan[:, column] == own[column], own[other], plan[:, column]
            )
            steps.append(swapped)
        steps.append(back)
    return choices.mended(np.stack(steps), plan) if steps else plan[None][:0]
