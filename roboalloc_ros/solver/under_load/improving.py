"""Local search: take the best of many changes, and shake the plan when none helps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from roboalloc_ros.model.arrays import Floats, Ints
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.rerouting import Rerouter
from roboalloc_ros.solver.under_load.standing import VALUE, Candidate, Judge, Verdicts, beats

_MOST_AT_ONCE = 96
_TRIES_A_RUN = 3
_SWEEPS_IN_VAIN = 3
_WORTHWHILE = 2e-4


class Improver:
    """Offers better and better plans to the judge. `report` is called after each batch."""

    def __init__(
        self,
        judge: Judge,
        choices: Choices,
        options: Options,
        least_times: Floats,
        report: Callable[[], None],
    ) -> None:
        self._judge = judge
        self._choices = choices
        self._options = options
        self._report = report
        self._chance = np.random.default_rng(0)
        self._neighbours = Neighbours(choices, options, least_times, 0)
        self._count = min(judge.batch, _MOST_AT_ONCE)
        self._patience = _TRIES_A_RUN * (int(judge.tables.needed.sum()) + 3 * len(choices.everyone))

    def completed(self, plan: Ints, robots: Ints) -> Candidate:
        """`plan` after only these robots have chosen their hosts anew."""
        return self._swept(self._one(plan), robots, afresh=True)

    def spread(self, near: Candidate) -> Candidate:
        """Let all robots choose in turn, again and again, for as long as that helps."""
        best, failures, afresh = near, 0, True
        while failures < _SWEEPS_IN_VAIN:
            near = self._swept(near, self._chance.permutation(self._choices.everyone), afresh)
            failures = 0 if _is_clearly_better(near, best, 0.01) else failures + 1
            best, afresh = near if beats(near.key, best.key) else best, False
        return best

    def descend(self, near: Candidate, patience: float = 1.0) -> Candidate:
        """Until so many changes in a row have failed that no better one is likely."""
        failures, hopeful = 0, near.plan[None][:0]
        while failures < self._patience * patience:
            plans = self._distinct(np.concatenate([hopeful, self._changes(near)]), near)
            verdicts = self._judge.offer(plans, self._caps(near, plans))
            failures += self._count
            hopeful = hopeful[:0]
            if beats(verdicts.keys[verdicts.winner], near.key):
                better = verdicts.candidate(verdicts.winner)
                failures = 0 if _is_clearly_better(better, near, _WORTHWHILE) else failures
                hopeful, near = self._combined(near, better, verdicts), better
            self._report()
        return near

    def shaken(self, near: Candidate) -> Candidate:
        """A plan further from `near`, better or not."""
        chance, everyone = self._chance, self._choices.everyone
        if chance.random() < 0.5:
            count = chance.integers(1, len(everyone) + 1)
            return self._swept(near, chance.permutation(everyone)[:count], afresh=True)
        plans = self._distinct(self._neighbours.draw(near, self._count), near)
        moved = (plans != near.plan).any(1).sum(1)
        return self._one(plans[int((moved * chance.random(len(plans))).argmax())])

    def _one(self, plan: Ints) -> Candidate:
        return self._judge.offer(plan[None]).candidate(0)

    def _swept(self, near: Candidate, robots: Ints, afresh: bool) -> Candidate:
        plan = Rerouter(self._judge, self._options, near, self._chance).sweep(robots, afresh)
        found = self._one(self._choices.mended(plan, near.plan))
        self._report()
        return found

    def _changes(self, near: Candidate) -> Ints:
        """Robots that would choose otherwise at today's prices, and changes drawn at random."""
        chance, count = self._chance, self._count
        robots = chance.permutation(self._choices.everyone)[: 4 * count + 16]
        routes = Rerouter(self._judge, self._options, near, chance).best_routes(robots)
        wanting = np.flatnonzero((routes != near.plan[:, robots]).any(0))[: (count + 1) // 2]
        plans = np.repeat(near.plan[None], len(wanting), axis=0)
        plans[np.arange(len(wanting)), :, robots[wanting]] = routes[:, wanting].T
        return np.concatenate([plans, self._neighbours.draw(near, count - len(plans))])

    def _distinct(self, plans: Ints, near: Candidate) -> Ints:
        mended = self._choices.mended(plans, near.plan)
        return np.stack(list({plan.tobytes(): plan for plan in mended}.values()))

    def _caps(self, near: Candidate, plans: Ints) -> Ints:
        """`auto` workers stay as capped, but in some plans one host gets one fewer, or its fill."""
        tables, chance = self._judge.tables, self._chance
        runs, machines = np.nonzero(tables.is_auto[:, None] & (near.workers > 0))
        if not runs.size:
            return near.most
        caps = np.repeat(near.most[None], len(plans), axis=0)
        is_same = (plans == near.plan).all((1, 2))
        for index in np.flatnonzero(is_same | (chance.random(len(plans)) < 0.15)):
            which, kind = chance.integers(len(runs)), chance.random()
            run, machine = runs[which], machines[which]
            if tables.is_robot[machine] and kind < 0.5:
                # M is the fullest robot's, so it may fall only if all give up a worker.
                caps[index, run, tables.robots] = max(near.workers[run, tables.robots].max() - 1, 1)
            elif kind < 0.8:
                caps[index, run, machine] = max(near.workers[run, machine] - 1, 1)
            else:
                caps[index, run] = self._judge.uncapped[run]
        return caps

    def _combined(self, old: Candidate, new: Candidate, verdicts: Verdicts) -> Ints:
        """The other changes that helped `old`, each made to `new`, and more and more together."""
        helpful = np.flatnonzero(beats(verdicts.keys, old.key))
        helpful = helpful[np.argsort(verdicts.keys[helpful, VALUE], kind="stable")]
        plans, together = [new.plan], new.plan
        for plan in verdicts.scores.plans[
            helpful[helpful != verdicts.winner][: self._count // 4 + 1]
        ]:
            plans.append(np.where(plan != old.plan, plan, new.plan))
            plans.append(together := np.where(plan != old.plan, plan, together))
        return np.stack(plans)[not self._judge.tables.is_auto.any() :]


def _is_clearly_better(one: Candidate, other: Candidate, margin: float) -> bool:
    differs = np.flatnonzero(np.abs(one.key - other.key) > margin * other.key)
    return bool(beats(one.key, other.key)) and differs.size > 0
