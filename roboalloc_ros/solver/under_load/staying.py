"""Leave robots where they were, unless their move pays."""

from __future__ import annotations

import numpy as np

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.standing import Candidate, Judge, beats, first_best


def with_fewest_moves(
    judge: Judge, choices: Choices, found: Candidate, old: Ints, least_gain: float
) -> Candidate:
    """Undo moves that save the fleet less than `least_gain` of the moved robot's time.

    If the clock runs out, the plan so far is the result.
    """
    price = 2 * least_gain * np.square(np.minimum(found.times, 1e6))
    tried: set[bytes] = set()
    while not judge.clock.expired:
        steps = {plan.tobytes(): plan for plan in _steps_back(choices, found.plan, old)}
        fresh = [key for key in steps if key not in tried][: judge.batch]
        if not fresh:
            break
        tried.update(fresh)
        plans = np.stack([found.plan, *(steps[key] for key in fresh)])
        verdicts = judge.rank(plans, found.most)
        moved = (plans != old).any(1)
        keys = np.column_stack([judge.keys(verdicts.scores, moved @ price), moved.sum(1)])
        # Staying counts for more than the number of copies.
        keys[:, -2:] = keys[:, :-3:-1] if least_gain else keys[:, -2:]
        winner = first_best(keys)
        if winner and beats(keys[winner], keys[0]):
            better = verdicts.candidate(winner)
            # With no price on moves, nothing may be given up, not even a better number of workers.
            found = better if least_gain or not beats(found.key, better.key) else found
    return found


def _steps_back(choices: Choices, plan: Ints, old: Ints) -> Ints:
    """A robot goes back alone, or in exchange with one that has taken its place."""
    own = choices.tables.robots
    moved = np.flatnonzero((plan != old).any(0))
    new_routes, old_routes = (np.where(each == own, -1, each) for each in (plan, old))
    holders: dict[bytes, list[int]] = {}
    for robot in moved.tolist():
        holders.setdefault(new_routes[:, robot].tobytes(), []).append(robot)
    steps = [old] if moved.size else []
    for robot in moved.tolist():
        back = plan.copy()
        back[:, robot] = old[:, robot]
        for other in holders.get(old_routes[:, robot].tobytes(), [])[:2]:
            swapped = back.copy()
            swapped[:, other] = np.where(plan[:, robot] == own[robot], own[other], plan[:, robot])
            steps.append(swapped)
        steps.append(back)
    return choices.mended(np.stack(steps), plan) if steps else plan[None][:0]
