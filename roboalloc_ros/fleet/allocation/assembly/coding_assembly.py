"""What coding makes of each algorithm's values, from the machines' measurements."""

from __future__ import annotations

import statistics
from collections.abc import Mapping

from roboalloc_ros.fleet.wire.load import CodingCost, MachineLoad
from roboalloc_ros.model.coding import CODED_VALUES, INPUT, Coding, seconds_for
from roboalloc_ros.model.parts import Algorithm, Machine
from roboalloc_ros.model.units import rounded

_WORTH_A_LOOK = 0.97


def codings_of(
    algorithm: Algorithm, machines: Mapping[str, Machine], loads: Mapping[str, MachineLoad]
) -> dict[str, Coding]:
    """As measured, else as declared. `algorithm` has its measured sizes already."""
    costs: dict[str, dict[str, CodingCost]] = {}
    for name in machines.keys() & loads.keys():
        for cost in loads[name].codings:
            if cost.algorithm == algorithm.name and cost.raw_bytes >= 1:
                costs.setdefault(cost.value, {})[name] = cost
    codings = {}
    for value in CODED_VALUES:
        size = algorithm.input if value == INPUT else algorithm.output
        if value in costs:
            coding = _measured(size, costs[value], machines)
        elif value in algorithm.coded:
            coding = _declared(algorithm.coded[value], machines)
        else:
            continue
        if coding.size < _WORTH_A_LOOK * size:
            codings[value] = coding
    return codings


def like_its_kind(times: Mapping[str, float], machines: Mapping[str, Machine], name: str) -> float:
    """The machine's own time; else the mean of its type, else of its tier; else the slowest."""
    if name in times:
        return times[name]
    for label in machines[name].labels[1:]:
        if alike := [each for other, each in times.items() if label in machines[other].labels]:
            return statistics.fmean(alike)
    return max(times.values())


def _measured(
    size: float, costs: Mapping[str, CodingCost], machines: Mapping[str, Machine]
) -> Coding:
    def times(field: str) -> dict[str, float]:
        known = {name: size * getattr(c, field) / c.raw_bytes for name, c in costs.items()}
        return {name: rounded(like_its_kind(known, machines, name), 2) for name in machines}

    busiest = max(costs.values(), key=lambda cost: cost.runs)
    coded_size = round(size * busiest.coded_bytes / busiest.raw_bytes)
    return Coding(coded_size, times("encode_seconds"), times("decode_seconds"))


def _declared(coding: Coding, machines: Mapping[str, Machine]) -> Coding:
    """By name, since the file's labels may be of machines that have not joined."""
    ends = (coding.encode, coding.decode)
    times = ({name: seconds_for(each, m.labels) for name, m in machines.items()} for each in ends)
    return Coding(coding.size, *times)
