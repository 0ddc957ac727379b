"""Local search over plans that deal frames, from the best plan that deals none."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from roboalloc_ros.model.arrays import Ints
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.deals import STEPS, Deal, Deals, Route, following, rounded
from roboalloc_ros.solver.under_load.neighbours import Neighbours
from roboalloc_ros.solver.under_load.standing import VALUE, Candidate, Judge, Verdicts, beats

_AT_ONCE = 48
"""More changes in a batch would mostly be scored in vain, once one of them has won."""
_TRIES_A_RUN, _FEWEST_TRIES = 12, 200
"""How many changes in a row may fail, for each run in the plan and in all."""
_SHIFTS = 0.3
"""The part of the changes that only tune shares."""
_SHIFTED_STEPS = (1, 2, 3, 5, 8, 12, STEPS)
_WORTHWHILE = 2e-4
"""A smaller gain is taken, but does not prolong the search."""


class Dealer:
    """Offers better and better plans to the judge. `report` is called after each batch.

    Its changes are those of `Neighbours`, made for only a part of the frames.
    """

    def __init__(
        self, judge: Judge, choices: Choices, neighbours: Neighbours, report: Callable[[], None]
    ) -> None:
        self._judge = judge
        self._choices = choices
        self._neighbours = neighbours
        self._report = report
        self._chance = random.Random(0)
        self._count = min(judge.batch, _AT_ONCE)
        self._tasks = judge.tables.task[choices.dealable.any(0)].tolist()
        self._patience = _FEWEST_TRIES + _TRIES_A_RUN * int(judge.tables.needed.sum())

    def descend(self, near: Candidate, patience: float = 1.0) -> Candidate:
        """Until so many changes in a row have failed that no better one is likely."""
        failures, hopeful = 0, list[Deals]()
        while failures < self._patience * patience:
            changes = _distinct([*hopeful, *self.changes(near)])
            verdicts = self._offer(near, changes)
            failures, hopeful = failures + self._count, []
            if beats(verdicts.keys[verdicts.winner], near.key):
                better = verdicts.candidate(verdicts.winner)
                failures = 0 if better.clearly_beats(near, _WORTHWHILE) else failures
                hopeful, near = list(_combined(near, changes, verdicts)), better
            self._report()
        return near

    def changes(self, near: Candidate) -> list[Deals]:
        """A batch of them, drawn at random."""
        return _distinct([*self._shifts(near), *self._moves(near, self._count)])

    def shaken(self, near: Candidate) -> Candidate:
        """The least bad of a few changes, some times over."""
        for _ in range(self._chance.randint(1, 3)):
            changes = _distinct(list(self._moves(near, 4, large=self._chance.random() < 0.5)))
            verdicts = self._offer(near, changes)
            near = verdicts.candidate(verdicts.winner)
        return near

    def _offer(self, near: Candidate, changes: list[Deals]) -> Verdicts:
        plans, deals = zip(*map(near.dealt.changed, changes), strict=True)
        return self._judge.offer(np.stack(plans), near.most, deals=deals)

    def _shifts(self, near: Candidate) -> Iterator[Deals]:
        """Frames go from one of a column's routes to another, or all get equal shares."""
        chance, dealt = self._chance, list(near.deals.items())
        for column, deal in chance.sample(dealt, min(len(dealt), 1)):
            yield {column: rounded((route, 1.0) for route, _ in deal)}
        for _ in range(round(self._count * _SHIFTS) if dealt else 0):
            column, deal = chance.choice(dealt)
            (source, has), (target, _) = chance.sample(deal, 2)
            moved = min(chance.choice(_SHIFTED_STEPS) / STEPS, has)
            yield {column: rounded([*deal, (source, -moved), (target, moved)])}

    def _moves(self, near: Candidate, count: int, large: bool = False) -> Iterator[Deals]:
        """Each column stands on one of its routes, and a part of that route's frames moves."""
        chance, dealt, standing = self._chance, near.dealt, near.plan.copy()
        for column, deal in near.deals.items():
            standing[:, column] = chance.choice(deal)[0]
        task = chance.choice(self._tasks)
        drawn = self._neighbours.draw(replace(near, plan=standing), count, task, large)
        for plan in self._choices.mended(drawn, standing):
            part = chance.choice((None, 1.0, 0.5, chance.random(), chance.random() / 2))
            yield {
                column: self._moved(dealt.deal_of(column), column, standing, plan, part)
                for column in np.flatnonzero((plan != standing).any(0)).tolist()
            }

    def _moved(self, deal: Deal, column: int, old: Ints, new: Ints, part: float | None) -> Deal:
        """With no `part`, the new route joins the others, and all get equal shares."""
        source: Route = tuple(old[:, column].tolist())
        target: Route = tuple(new[:, column].tolist())
        if part is None:
            deal = tuple((route, 1.0) for route in dict.fromkeys([*dict(deal), target]))
        else:
            moved = dict(deal)[source] * part
            deal = (*deal, (source, -moved), (target, moved))
        return rounded(following(deal, target, self._choices.dealable[:, column]))


def _distinct(changes: list[Deals]) -> list[Deals]:
    """Never none: a batch needs a plan."""
    return list({tuple(each.items()): each for each in changes if each}.values()) or [{}]


def _combined(old: Candidate, changes: list[Deals], verdicts: Verdicts) -> Iterator[Deals]:
    """The other changes that helped `old`, alone and together, if they are to other columns."""
    helpful = np.flatnonzero(beats(verdicts.keys, old.key))
    taken, together = set(changes[verdicts.winner]), dict[int, Deal]()
    for index in helpful[np.argsort(verdicts.keys[helpful, VALUE], kind="stable")].tolist():
        if taken.isdisjoint(changes[index]):
            taken.update(changes[index])
            together = {**together, **changes[index]}
            yield from (changes[index], together)
