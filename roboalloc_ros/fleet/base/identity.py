"""Who this machine is: the problem file's word, overlaid with its own settings."""

from __future__ import annotations

import dataclasses
import socket
import uuid
from dataclasses import dataclass

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.names import tier_named
from roboalloc_ros.model.parts import REQUESTER, ROBOT, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.validation import check_machine


def new_instance() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class Identity:
    """This machine, its problem file and that file's digest. `instance` is new with each start."""

    problem: Problem
    machine: Machine
    digest: str
    instance: str

    @property
    def name(self) -> str:
        return self.machine.name

    def may_run(self, name: str, for_robot: str | None = None) -> bool:
        """Whether the file lets the algorithm run here; for that robot, if one is given."""
        algorithm = self.problem.algorithms[name]
        own = self.machine.is_robot and for_robot in (None, self.name)
        return algorithm.allows(self.machine) or (own and algorithm.allows_requester)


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
