"""The problem file as it holds while some machines are drained."""

import dataclasses
from collections.abc import Collection, Mapping

from roboalloc_ros.fleet.wire.messages import Profile
from roboalloc_ros.model.parts import REQUESTER, Algorithm, Machine
from roboalloc_ros.model.problem import Problem


def without_hosts(
    file: Problem, profiles: Mapping[str, Profile], drained: Collection[str]
) -> tuple[Problem, dict[str, Profile]]:
    """A drained server can run nothing. A drained robot can, but `allowed` leaves it its own work.

    `allowed` would not do for a server: a machine that is named like its tier stands for all of it.
    """
    machines = {name: machine_in(file, each) for name, each in profiles.items()}
    others = [each for name, each in machines.items() if name not in drained]
    idle = {
        name: dataclasses.replace(profiles[name], algorithms=())
        for name, each in machines.items()
        if name in drained and not each.is_robot
    }

    def narrowed(algorithm: Algorithm) -> Algorithm:
        hosts = [each.name for each in others if algorithm.allows(each)]
        return dataclasses.replace(
            algorithm, allowed=(*hosts, *[REQUESTER] * algorithm.allows_requester)
        )

    algorithms = {name: narrowed(each) for name, each in file.algorithms.items()}
    return dataclasses.replace(file, algorithms=algorithms), {**profiles, **idle}


def machine_in(file: Problem, profile: Profile) -> Machine:
    """As the file declares it, and else as it describes itself."""
    declared = file.machines.get(profile.machine) or Machine(profile.machine, profile.tier)
    return dataclasses.replace(declared, type=declared.type or profile.type or None)
