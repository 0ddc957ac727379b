"""Local search: take the best of many changes, and shake the plan when none helps."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.options import Options
from roboalloc_ros.solver.under_load.rerouting import Rerouter
from roboalloc_ros.solver.under_load.screening import Screen
from roboalloc_ros.solver.under_load.standing import VALUE, Candidate, Judge, Verdicts, beats

_FEWEST_AT_ONCE, _MOST_AT_ONCE = 8, 24
_DRAWN_FOR_ONE, _FEWEST_DRAWN = 8, 64
_UNSCREENED = 8
"""One in so many plans is scored whatever the screen has guessed."""
_REROUTING_SHARE = 0.3
_TRIES_A_RUN = 1.0
_SWEEPS_IN_VAIN = 3
_WORTHWHILE = 2e-4


class Improver:
    """Offers better and better plans to the judge. `report` is called after each batch."""

    def __init__(
        self,
        judge: Judge,
        choices: Choices,
        options: Options,
        neighbours: Neighbours,
        report: Callable[[], None],
    ) -> None:
        self._judge = judge
        self._choices = choices
        self._options = options
        self._report = report
        self._chance = np.random.default_rng(0)
        self._neighbours = neighbours
        self._count = min(max(judge.batch // 2, _FEWEST_AT_ONCE), judge.batch, _MOST_AT_ONCE)
        self._drawn = max(_DRAWN_FOR_ONE * self._count, _FEWEST_DRAWN)
        self._near: Candidate | None = None
        self._screen: Screen
        self._tried: set[bytes] = set()
        tasks = (int(judge.tables.task[span.start]) for span in judge.time.spans)
        self._importance = dict(zip(tasks, judge.time.importance.tolist(), strict=True))
        self._tasks = sorted(self._importance, key=lambda task: -self._importance[task])
        self._turns = itertools.cycle(self._tasks)
        self._patience = _TRIES_A_RUN * (int(judge.tables.needed.sum()) + 3 * len(choices.everyone))

    def completed(self, plan: Ints, columns: Ints) -> Candidate:
        """`plan` after only these columns have chosen their hosts anew."""
        return self._swept(self._one(plan), columns, afresh=True)

    def spread(self, near: Candidate) -> Candidate:
        """Let robots choose in turn, again and again, for as long as that helps.

        First all tasks choose afresh, the most important first. Then each chooses alone, so that
        what one gains is not undone by another's bad luck.
        """
        columns_of, chance = self._judge.tables.columns_of, self._chance
        failures = dict.fromkeys(self._tasks, 0)
        best, tasks, afresh = near, self._tasks, True
        while tasks:
            columns = np.concatenate([chance.permutation(columns_of[task]) for task in tasks])
            near = self._swept(near, columns, afresh)
            is_clear = near.clearly_beats(best, 0.01 * sum(self._importance[t] for t in tasks))
            for task in tasks:
                failures[task] = 0 if is_clear else failures[task] + 1
            best, afresh = near if beats(near.key, best.key) else best, False
            turns = itertools.islice(self._turns, len(failures))
            hopeful = (task for task in turns if failures[task] < _SWEEPS_IN_VAIN)
            tasks, last = list(itertools.islice(hopeful, 1)), tasks
            near = near if tasks == last else best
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
                failures = 0 if better.clearly_beats(near, _WORTHWHILE) else failures
                hopeful, near = self._combined(near, better, verdicts), better
            self._report()
        return near

    def shaken(self, near: Candidate) -> Candidate:
        """A plan further from `near`, better or not.

        Some robots choose anew; or it takes the least bad of one large change, or of a few small.
        """
        chance, everyone = self._chance, self._choices.everyone
        if (kind := chance.integers(3)) == 0:
            count = min(chance.geometric(0.15) + 2, len(everyone))
            return self._swept(near, chance.permutation(everyone)[:count], afresh=True)
        is_large = bool(kind == 1)
        for _ in range(1 if is_large else chance.integers(2, 6)):
            drawn = self._neighbours.draw(near, self._count // 2 + 1, next(self._turns), is_large)
            plans = self._distinct(drawn, near)
            if (differs := (plans != near.plan).any((1, 2))).any():
                verdicts = self._judge.offer(plans[differs], near.most)
                near = verdicts.candidate(verdicts.winner)
        return near

    def _one(self, plan: Ints) -> Candidate:
        return self._judge.offer(plan[None]).candidate(0)

    def _swept(self, near: Candidate, columns: Ints, afresh: bool) -> Candidate:
        plan = Rerouter(self._judge, self._options, near, self._chance).sweep(columns, afresh)
        found = self._one(self._choices.mended(plan, near.plan))
        self._report()
        return found

    def _changes(self, near: Candidate) -> Ints:
        """The most hopeful of many changes that were not tried yet, and a few of the others.

        Tasks take turns, or those that count for little would never seem the most hopeful.
        """
        if near is not self._near:
            self._near, self._screen, self._tried = near, Screen(self._judge, near), set()
        task = next(self._turns)
        drawn = self._neighbours.draw(near, self._drawn, task)
        if self._chance.random() < _REROUTING_SHARE:
            drawn = np.concatenate([drawn, self._reroutings(near, task)])
        plans = {plan.tobytes(): plan for plan in self._choices.mended(drawn, near.plan)}
        fresh = np.stack([near.plan, *(plans[key] for key in plans if key not in self._tried)])
        order = self._chance.permutation(len(fresh))
        if self._judge.objective != "memory" and near.keeps_limits:
            hopeful = np.argsort(self._screen.changes(fresh), kind="stable")
            order = np.concatenate([hopeful[: self._count - self._count // _UNSCREENED], order])
        self._tried.update(plan.tobytes() for plan in fresh[order[: self._count]])
        return fresh[order[: self._count]]

    def _reroutings(self, near: Candidate, task: int) -> Ints:
        """A plan for each robot that would choose otherwise at today's prices."""
        columns = self._chance.permutation(self._judge.tables.columns_of[task])[: self._drawn]
        routes = Rerouter(self._judge, self._options, near, self._chance).best_routes(columns)
        plans = np.repeat(near.plan[None], len(columns), axis=0)
        plans[np.arange(len(columns)), :, columns] = routes.T
        return plans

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
