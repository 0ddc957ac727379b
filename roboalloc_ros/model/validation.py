"""The rules that a problem must keep. Each breach names its place and the remedy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from numbers import Integral, Real
from typing import Any

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.coding import BEST_QUALITY, CODED_VALUES, JPEG, Coding, Compression
from roboalloc_ros.model.names import (
    Place,
    check_name,
    check_names,
    check_spelling,
    place_of,
    tier_named,
)
from roboalloc_ros.model.parts import (
    AUTO,
    REQUESTER,
    STANDBYS,
    STATES,
    TIMES_BY_LABEL,
    Algorithm,
    Data,
    Gpu,
    Link,
    Machine,
)
from roboalloc_ros.model.rules.accelerator_rules import (
    MAX_BATCH,
    MAX_GPUS,
    check_batch_and_env,
    check_variants,
)
from roboalloc_ros.model.rules.forms import check_type
from roboalloc_ros.model.rules.live_rules import check_live_keys
from roboalloc_ros.model.rules.tier_slips import hint_for

OBJECTIVES = ("balanced", "time", "memory")
DISPATCHES = ("push", "pull")
MAX_ALGORITHMS = 2500
MAX_MACHINES = 1200
MAX_SLOTS = 100_000
MAX_WORKERS = 256
MAX_IN_FLIGHT = 1024
# Within these, sums, squares and quotients of figures stay finite.
MAX_FIGURE = 1e18
MIN_DIVISOR = 1e-12

_CYCLE_NAMES_SHOWN = 12


def check_options(objective: str, dispatch: str, max_load: float, queueing: bool | None) -> None:
    check_name(objective, OBJECTIVES, "objective", ("objective",))
    check_name(dispatch, DISPATCHES, "dispatch", ("dispatch",))
    if queueing is not None:
        check_type(queueing, bool, ("queueing",))
    if max_load == math.inf:
        return
    check_positive(max_load, ("max_load",))
    if max_load > 1:
        raise ProblemError(f"{max_load} is above 1; write such as 0.8", ("max_load",))


def check_freshness(freshness: bool | None, queueing: bool | None) -> None:
    if freshness is not None:
        check_type(freshness, bool, ("freshness",))
    if freshness and queueing is False:
        why = "staleness counts waits and dropped frames, which 'queueing: false' leaves out"
        raise ProblemError(f"{why}; remove one of the two", ("freshness",))


def check_sync(sync: float | None) -> None:
    if sync is not None:
        _check_figure(sync, ("sync",))


def check_standby(standby: str, recovery: float) -> None:
    check_name(standby, STANDBYS, "standby", ("standby",))
    _check_figure(recovery, ("recovery",))


def check_structure(
    algorithms: Mapping[str, Algorithm], machines: Mapping[str, Machine], links: Sequence[Link]
) -> None:
    """What holds for every problem, also one that leaves its figures to a live fleet."""
    _check_named(algorithms, Algorithm, MAX_ALGORITHMS, "algorithms")
    _check_named(machines, Machine, MAX_MACHINES, "machines")
    if not algorithms:
        raise ProblemError("there is none; add at least one", ("algorithms",))
    for machine in machines.values():
        check_machine(machine)
        for name in machine.needs or ():
            check_name(name, algorithms, "algorithm", ("machines", machine.name, "needs"))
        for name in machine.pins or ():
            check_name(name, algorithms, "algorithm", ("machines", machine.name, "pins", name))
    for algorithm in algorithms.values():
        _check_algorithm(algorithm, algorithms, ("algorithms", algorithm.name))
        check_variants(algorithm, algorithms)
        for each in algorithm.runnables if algorithm.variants else ():
            _check_algorithm(each, algorithms, place_of(each))
    _check_links(links, machines)
    _check_acyclic(algorithms)


def check_machine(machine: Machine) -> None:
    """The rules of one machine, apart from any problem."""
    place = ("machines", machine.name)
    check_spelling(machine.name, place)
    check_spelling(machine.tier, (*place, "tier"))
    if machine.type is not None:
        check_spelling(machine.type, (*place, "type"))
    if REQUESTER in machine.labels:
        raise ProblemError(f"'{REQUESTER}' is a reserved word; choose another name", place)
    if (tier := tier_named(machine.tier)) != machine.tier:
        raise ProblemError(f"'{machine.tier}' is the tier '{tier}'; write that", (*place, "tier"))
    if machine.memory != math.inf:
        _check_figure(machine.memory, (*place, "memory"))
    for key in ("reserved", "background", "overhead"):
        _check_figure(getattr(machine, key), (*place, key))
    if machine.cores is not None:
        check_positive(machine.cores, (*place, "cores"))
    if machine.bandwidth is not None and machine.bandwidth != math.inf:
        check_positive(machine.bandwidth, (*place, "bandwidth"))
    if machine.slots is not None:
        check_count(machine.slots, MAX_SLOTS, (*place, "slots"))
    _check_gpus(machine.gpus, (*place, "gpus"))
    _check_robot_keys(machine, place)


def too_many(kind: str, most: int) -> str:
    return f"there are more {kind} than the limit of {most}; split the problem"


def _check_named(things: Mapping[str, Any], kind: type, most: int, key: str) -> None:
    check_type(things, Mapping, (key,))
    if len(things) > most:
        raise ProblemError(too_many(key, most), (key,))
    for name, thing in things.items():
        check_spelling(name, (key, name))
        check_type(thing, kind, (key, name))
        if thing.name != name:
            raise ProblemError(f"it is named {thing.name!r}; use its name as the key", (key, name))


def _check_figure(value: Any, place: Place) -> None:
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise ProblemError(f"{value!r} is not a number; give seconds or bytes, bare", place)
    if not 0 <= value <= MAX_FIGURE:
        fault = "negative" if value < 0 else "too large or not finite"
        raise ProblemError(f"{value} is {fault}; write a figure from 0 to {MAX_FIGURE:g}", place)


def check_positive(value: float, place: Place) -> None:
    _check_figure(value, place)
    if value < MIN_DIVISOR:
        raise ProblemError(f"{value:g} is too small; write more, or leave the key out", place)


def check_count(value: Any, most: int, place: Place) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= most:
        raise ProblemError(f"{value!r} is out of range; write a whole number, 1 to {most}", place)


def _check_robot_keys(machine: Machine, place: Place) -> None:
    if machine.needs is not None:
        check_names(machine.needs, (*place, "needs"))
        check_type(machine.needs, tuple, (*place, "needs"))
    if machine.deadline is not None:
        _check_figure(machine.deadline, (*place, "deadline"))
    for rate, entry in _entries(machine.rate, (*place, "rate")):
        _check_figure(rate, entry)
    for in_flight, entry in _entries(machine.in_flight, (*place, "in_flight")):
        if in_flight != AUTO:
            check_count(in_flight, MAX_IN_FLIGHT, entry)
    if machine.pins is not None:
        check_type(machine.pins, Mapping, (*place, "pins"))
        for name, host in machine.pins.items():
            check_spelling(host, (*place, "pins", name))
    for key in ("needs", "deadline", "rate", "in_flight", "pins"):
        if getattr(machine, key) not in (None, (), {}) and not machine.is_robot:
            remedy = hint_for(machine.tier) or f"move '{key}' to a robot"
            raise ProblemError(
                f"only a robot makes requests, and this is of tier '{machine.tier}'; {remedy}",
                (*place, key),
            )


def _entries(value: Any, place: Place) -> list[tuple[Any, Place]]:
    """The one value, or each of a map by task."""
    if isinstance(value, Mapping):
        return [(each, (*place, task)) for task, each in value.items()]
    return [] if value is None else [(value, place)]


def _check_gpus(gpus: tuple[Gpu, ...], place: Place) -> None:
    check_type(gpus, tuple, place)
    if len(gpus) > MAX_GPUS:
        raise ProblemError(f"there are more than the limit of {MAX_GPUS}", place)
    for index, gpu in enumerate(gpus):
        check_type(gpu, Gpu, (*place, index))
        _check_figure(gpu.memory, (*place, index, "memory"))


def _check_algorithm(
    algorithm: Algorithm, algorithms: Mapping[str, Algorithm], place: Place
) -> None:
    check_names(algorithm.after, (*place, "after"))
    for name in algorithm.after:
        check_name(name, algorithms, "algorithm", (*place, "after"))
    if algorithm.allowed is not None:
        check_names(algorithm.allowed, (*place, "allowed"))
    _check_costs(algorithm, place)
    for key in ("timeout", "memory_limit"):
        if getattr(algorithm, key) is not None:
            check_positive(getattr(algorithm, key), (*place, key))
    if algorithm.workers != AUTO:
        check_count(algorithm.workers, MAX_WORKERS, (*place, "workers"))
    if algorithm.state is not None:
        check_name(algorithm.state, STATES, "state", (*place, "state"))
    if algorithm.standby is not None:
        check_name(algorithm.standby, STANDBYS, "standby", (*place, "standby"))
    _check_coding(algorithm, place)
    check_live_keys(algorithm, place)
    check_count(algorithm.batch, MAX_BATCH, (*place, "batch"))
    check_batch_and_env(algorithm, place)


def _check_coding(algorithm: Algorithm, place: Place) -> None:
    if algorithm.compress is not None:
        check_type(algorithm.compress, Compression, (*place, "compress"))
        check_name(algorithm.compress.format, (JPEG,), "format", (*place, "compress"))
        check_count(algorithm.compress.quality, BEST_QUALITY, (*place, "compress", "quality"))
    check_type(algorithm.coded, Mapping, (*place, "coded"))
    for value, coding in algorithm.coded.items():
        entry = (*place, "coded", value)
        check_name(value, CODED_VALUES, "value", entry)
        check_type(coding, Coding, entry)
        _check_figure(coding.size, (*entry, "size"))
        for key, times in (("encode", coding.encode), ("decode", coding.decode)):
            if isinstance(times, Mapping):
                _check_times(times, (*entry, key))
            else:
                _check_figure(times, (*entry, key))


def _check_costs(algorithm: Algorithm, place: Place) -> None:
    for key in ("input", "output", "memory", "resident", "gpu_memory"):
        _check_figure(getattr(algorithm, key), (*place, key))
    for key in TIMES_BY_LABEL:
        _check_times(getattr(algorithm, key), (*place, key))
    if algorithm.data is not None:
        check_type(algorithm.data, Data, (*place, "data"))
        _check_figure(algorithm.data.size, (*place, "data", "size"))
        check_spelling(algorithm.data.source, (*place, "data", "from"))


def _check_times(times: Mapping[str, float], place: Place) -> None:
    check_type(times, Mapping, place)
    for label, seconds in times.items():
        entry = (*place, label)
        check_spelling(label, entry)
        _check_figure(seconds, entry)
        if label == REQUESTER:
            raise ProblemError(
                f"'{REQUESTER}' takes each robot's {place[-1]}; write 'robot'", entry
            )


def _check_links(links: Sequence[Link], machines: Mapping[str, Machine]) -> None:
    if not isinstance(links, tuple | list):
        raise ProblemError("these are not a sequence; give a tuple of Link", ("links",))
    seen = set()
    for index, link in enumerate(links):
        place = ("links", index)
        check_type(link, Link, place)
        ends = (link.source, link.target)
        for end in ends:
            check_name(end, machines, "machine", place)
        if link.source == link.target:
            raise ProblemError(f"it joins '{link.source}' to itself; name two machines", place)
        if ends in seen:
            raise ProblemError(
                f"the link from '{link.source}' to '{link.target}' is given twice; remove one, "
                "or give each direction with 'from' and 'to'",
                place,
            )
        seen.add(ends)
        _check_figure(link.latency, (*place, "latency"))
        if link.bandwidth != math.inf:
            check_positive(link.bandwidth, (*place, "bandwidth"))


def _check_acyclic(algorithms: Mapping[str, Algorithm]) -> None:
    graph = {name: algorithm.after for name, algorithm in algorithms.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1]
        if len(cycle) > _CYCLE_NAMES_SHOWN:
            cycle = [*cycle[: _CYCLE_NAMES_SHOWN - 2], "...", cycle[-1]]
        raise ProblemError(
            f"these wait for each other in a cycle: {' -> '.join(cycle)}; remove one 'after'",
            ("algorithms", cycle[1], "after"),
        ) from None
