"""The problem file as it holds while some machines are drained."""

import dataclasses
from collections.abc import Collection, Iterable

from roboalloc_ros.fleet.wire.messages import Profile
from roboalloc_ros.model.parts import REQUESTER, Algorithm, Machine
from roboalloc_ros.model.problem import Problem


def without_hosts(file: Problem, drained: Collection[str], machines: Iterable[Machine]) -> Problem:
    """`machines` are those that are there. A drained robot still runs its own work."""
    others = [each for each in machines if each.name not in drained]

    def narrowed(algorithm: Algorithm) -> Algorithm:
        hosts = [each.name for each in others if algorithm.allows(each)]
        return dataclasses.replace(
            algorithm, allowed=(*hosts, *[REQUESTER] * algorithm.allows_requester)
        )

    algorithms = {name: narrowed(each) for name, each in file.algorithms.items()}
    return dataclasses.replace(file, algorithms=algorithms)


def machine_in(file: Problem, profile: Profile) -> Machine:
    """As the file declares it, and else as it describes itself."""
    declared = file.machines.get(profile.machine) or Machine(profile.machine, profile.tier)
    return dataclasses.replace(declared, type=declared.type or profile.type or None)
