"""Who this machine is: the problem file's word, overlaid with its own settings."""

from __future__ import annotations

import dataclasses
import socket
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from roboalloc_ros.errors import PayloadError, ProblemError
from roboalloc_ros.fleet.base.priorities import Precedence, precedences
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.versions import (
    Tuning,
    algorithm_version,
    as_object,
    build_of,
    tuned_values,
)
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.names import tier_named
from roboalloc_ros.model.parts import REQUESTER, ROBOT, Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import check_machine


def new_instance() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class Identity:
    """This machine under one revision: a problem file, its digest, and the `builds` of its code.

    `instance` is new with each start.
    """

    problem: Problem
    machine: Machine
    digest: str
    instance: str
    builds: Mapping[str, int] = field(default_factory=dict)
    tunings: tuple[Tuning, ...] = ()

    @cached_property
    def versions(self) -> dict[str, str]:
        """By algorithm or variant."""
        builds = {n: build_of(each, self.builds) for n, each in self.problem.algorithms.items()}
        own = {name: algorithm_version(self.problem, name, builds[name]) for name in builds}
        return {name: own[each.family] for name, each in self.problem.runnables.items()}

    @cached_property
    def runnables(self) -> dict[str, Algorithm]:
        """Each after those that it depends on."""
        return {x.name: x for n in self.problem.order for x in self.problem.algorithms[n].runnables}

    @cached_property
    def tuned(self) -> dict[str, str]:
        """For this robot's requests: the tunable parameters of each algorithm that has any."""
        algorithms = (each for each in self.problem.algorithms.values() if each.tunable)
        return {x.name: as_object(tuned_values(x, self.tunings, self.name)) for x in algorithms}

    @cached_property
    def precedences(self) -> dict[str, Precedence]:
        return precedences(self.problem)

    @property
    def name(self) -> str:
        return self.machine.name

    def may_run(self, name: str, for_robot: str | None = None) -> bool:
        """Whether the file lets that algorithm or variant run here, for that robot if given."""
        algorithm = self.problem.runnables[name]
        own = self.machine.is_robot and for_robot in (None, self.name)
        return algorithm.allows(self.machine) or (own and algorithm.allows_requester)

    def stand_ins(self, name: str) -> list[Algorithm]:
        """An algorithm's variants for where no map chooses: on a robot the least comes first."""
        runnables = self.problem.algorithms[name].runnables
        return list(reversed(runnables) if self.machine.is_robot else runnables)

    def runnable_for(self, name: str, variant: str, robot: str | None = None) -> Algorithm:
        """That variant if it may run here, and else the first stand-in that may."""
        if not (algorithm := self.problem.algorithms[name]).variants:
            return algorithm
        ranked = sorted(self.stand_ins(name), key=lambda each: each.variant != variant)
        return next((each for each in ranked if self.may_run(each.name, robot)), ranked[0])


def changed_between(old: Identity, new: Identity) -> list[str]:
    """The algorithms that are new, or need new copies."""
    return [name for name, version in new.versions.items() if old.versions.get(name) != version]


class HeldRevisions:
    """The revisions whose work this machine does now. It is itself under the first."""

    def __init__(self, me: Identity) -> None:
        self.all: Sequence[Identity] = (me,)

    @property
    def me(self) -> Identity:
        return self.all[0]

    def having(self, versions: Iterable[tuple[str, str]]) -> Identity | None:
        """One in which each of these algorithms has that version. An empty one fits any."""
        wanted = list(versions)
        for each in self.all:
            if all(n in each.versions and x in ("", each.versions[n]) for n, x in wanted):
                return each
        return None

    def knowing(self, name: str) -> Identity:
        """Raises PayloadError if none has such an algorithm."""
        if found := self.having([(name, "")]):
            return found
        raise PayloadError(f"there is no algorithm '{name:.60}' here")


def machine_name(settings: MachineSettings) -> str:
    name = settings.machine.strip() or socket.gethostname()
    if name == REQUESTER or len(name) > 100 or not name.isprintable():
        raise ProblemError(
            f"{name!r:.60} cannot name a machine; use up to 100 printable characters, "
            f"and not '{REQUESTER}'",
            ("machine",),
        )
    return name


def identify(problem: Problem, settings: MachineSettings) -> Identity:
    name = machine_name(settings)
    tier = tier_named(settings.tier.strip())
    declared = problem.machines.get(name) or Machine(name, tier or ROBOT, settings.type or None)
    for key, given in (("tier", tier), ("type", settings.type)):
        stated = getattr(declared, key)
        if given and stated and given != stated:
            raise ProblemError(
                f"the problem file gives {name} the {key} '{stated}', not '{given}'; change either",
                (key,),
            )
    machine = dataclasses.replace(declared, type=declared.type or settings.type or None)
    check_machine(machine)
    return Identity(problem, machine, digest(problem), new_instance())
