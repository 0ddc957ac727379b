"""What planning needs of a problem, beyond the sound structure that a live fleet's file has too."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import TIERS, check_name, place_of
from roboalloc_ros.model.parts import REQUESTER, TIMES_BY_LABEL, Algorithm, Machine
from roboalloc_ros.model.rules.tier_slips import check_tiers, hint_for


def check_plannable(
    algorithms: Mapping[str, Algorithm],
    machines: Mapping[str, Machine],
    hosts_for: Callable[[str], Sequence[str]],
) -> None:
    """There must be a robot, labels that mean something, and a host for each algorithm.

    `algorithms` has each variant, and one that has a host will do.
    """
    check_tiers(algorithms, machines)
    if not any(machine.is_robot for machine in machines.values()):
        raise _no_robot(machines)
    labels = dict.fromkeys(label for m in machines.values() for label in m.labels)
    labels.update(dict.fromkeys(TIERS))
    hosts = {**labels, REQUESTER: None}
    for algorithm in algorithms.values():
        place = place_of(algorithm)
        for key in TIMES_BY_LABEL:
            for label in getattr(algorithm, key):
                check_name(label, labels, "machine, type or tier", (*place, key, label))
        for value, coding in algorithm.coded.items():
            for label in coding.labels:
                check_name(label, labels, "machine, type or tier", (*place, "coded", value))
        for label in (*(algorithm.allowed or ()), *(algorithm.narrowed or ())):
            check_name(label, hosts, "machine, type or tier", (*place, "allowed"))
        if algorithm.data:
            check_name(algorithm.data.source, machines, "machine", (*place, "data", "from"))
        if not (_runs_on_any(algorithm, machines) or hosts_for(algorithm.name)):
            raise ProblemError(f"it can run nowhere; {_how_to_host(algorithm)}", place)


def _no_robot(machines: Mapping[str, Machine]) -> ProblemError:
    for name, machine in machines.items():
        if hint := hint_for(machine.tier):
            return ProblemError(f"there is no robot; {hint}", ("machines", name, "tier"))
    return ProblemError("there is no robot; add a machine with 'tier: robot'", ("machines",))


def _runs_on_any(algorithm: Algorithm, machines: Mapping[str, Machine]) -> bool:
    """Unlike `hosts_for` it stops at the first machine, which matters in a large fleet."""
    able = (m for m in machines.values() if algorithm.runtime_on(m) is not None)
    return any(map(algorithm.allows, able))


def _how_to_host(algorithm: Algorithm) -> str:
    if not algorithm.runtime:
        return "give it a 'runtime', such as {robot: 9 ms, fog: 2 ms}"
    if algorithm.allowed and REQUESTER in algorithm.allowed:
        return f"'{REQUESTER}' needs a 'runtime' on every robot; add one, or widen 'allowed'"
    if algorithm.allowed is None:
        return "give it a 'runtime' on a machine that the fleet has"
    return "give it a 'runtime' on a machine that 'allowed' admits"
