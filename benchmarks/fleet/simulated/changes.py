"""What operators change during a storm. They do not wait for one change to end before the next."""

import dataclasses
import itertools
import random

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.fleet import SimulatedFleet
from benchmarks.fleet.simulated.pipelines import EDITION, FAULTY, GAIN
from roboalloc_ros.fleet.wire.operations import Drain, OperationResult, Reload, Rollback, SetParam

_MEAN_PAUSE_SECONDS = 4.0
_LONGEST_SECONDS = 400.0  # for the changes that wait, each of which may run into a time limit


class Operators:
    """They have a chance of their own. Each file that they write is told to the audit."""

    def __init__(self, fleet: SimulatedFleet, chance: random.Random, is_mild: bool) -> None:
        self._fleet = fleet
        self._chance = chance
        self._file = fleet.problem
        self._editions = itertools.count(1)
        self._kinds = [self._reload, self._reload, self._break, self._canary, self._tune, Rollback]
        # In a mild storm no state may be lost, and a drain needs a second server to be up.
        self._kinds += [] if is_mild else [self._drain]

    def work_until(self, end: float) -> None:
        def act() -> None:
            if self._fleet.clock.time < end:
                self.ask(self._chance.choice(self._kinds)())
                self.work_until(end)

        self._fleet.clock.later(self._chance.expovariate(1 / _MEAN_PAUSE_SECONDS), act)

    def finish(self) -> None:
        """With all machines back, one last change must go through."""
        fleet = self._fleet
        for request in (*(Drain(each, undo=True) for each in pipelines.SERVERS), self._reload()):
            answers = self.ask(request)
            fleet.clock.run(_LONGEST_SECONDS, until=answers.__len__)
            if not (answers and answers[0].success):
                fleet.audit.violate(f"{request} does not go through: {answers}")

    def ask(self, request: object) -> list[OperationResult]:
        self._fleet.audit.counts[type(request).__name__.lower() + "s"] += 1
        return self._fleet.allocator.ask(request)

    def _write(self, **more: object) -> None:
        names, edition = self._file.order, next(self._editions)
        chosen = self._chance.sample(names, self._chance.randint(1, len(names)))
        changed = {
            name: dataclasses.replace(x, params={**x.params, EDITION: edition, **more})
            for name, x in self._file.algorithms.items()
            if name in chosen and (x.profile or not more)
        }
        file = dataclasses.replace(self._file, algorithms={**self._file.algorithms, **changed})
        self._file = self._file if more else file
        self._fleet.write(file)

    def _reload(self) -> object:
        self._write()
        return Reload()

    def _break(self) -> object:
        self._write(**{FAULTY: True})
        return Reload()

    def _canary(self) -> object:
        self._write()
        return Reload((self._chance.choice(self._file.robots),))

    def _tune(self) -> object:
        robot, value = self._chance.choice(("", *self._file.robots)), self._chance.randrange(9)
        return SetParam(self._chance.choice(self._file.order), GAIN, str(value), robot)

    def _drain(self) -> object:
        return Drain(self._chance.choice(pipelines.SERVERS), undo=self._chance.random() < 0.5)
