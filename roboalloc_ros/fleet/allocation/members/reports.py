"""The machines' reports, by algorithm, and what they say of its costs and its samples."""

from __future__ import annotations

import functools
from collections.abc import Mapping

from roboalloc_ros.fleet.base.memory import as_declared
from roboalloc_ros.fleet.profiling.samples import input_of, output_of, values_taken
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import (
    NO_SAMPLE,
    PENDING,
    UNABLE,
    UNTRIED,
    AlgorithmProfile,
    Profile,
)
from roboalloc_ros.model.parts import ROBOT, Machine
from roboalloc_ros.model.problem import Problem


class FleetReports:
    """What is known at one moment. Machines are in the order of their arrival."""

    def __init__(
        self, file: Problem, profiles: Mapping[str, Profile], loads: Mapping[str, MachineLoad]
    ) -> None:
        self.file = file
        self.profiles = profiles
        self.of_servers: dict[str, dict[str, AlgorithmProfile]] = {n: {} for n in file.algorithms}
        self.of_robots: dict[str, dict[str, AlgorithmProfile]] = {n: {} for n in file.algorithms}
        for machine, profile in profiles.items():
            reports = self.of_robots if profile.tier == ROBOT else self.of_servers
            for each in profile.algorithms:
                reports[each.algorithm][machine] = each
        self.loads: dict[str, dict[str, AlgorithmLoad]] = {name: {} for name in file.algorithms}
        for machine in profiles.keys() & loads.keys():
            for load in loads[machine].algorithms:
                self.loads.get(load.algorithm, {})[machine] = load
        self.is_sample_coming = functools.cache(self._is_sample_coming)
        self.memory_needed = functools.cache(self._memory_needed)
        self._held = {key for profile in profiles.values() for key in profile.samples}

    def of_all(self, name: str) -> list[AlgorithmProfile]:
        return [*self.of_servers[name].values(), *self.of_robots[name].values()]

    def able_servers(self, name: str) -> dict[str, AlgorithmProfile]:
        reports = self.of_servers[name].items()
        return {m: each for m, each in reports if each.state != UNABLE and self.fits(name, m)}

    def fits(self, name: str, machine: str) -> bool:
        """On its own, as far as is known."""
        profile = self.profiles[machine]
        declared = self.file.machines.get(machine) or Machine(machine, profile.tier)
        memory = as_declared(declared, profile.memory_bytes, profile.reserved_bytes)
        return self.memory_needed(name) <= memory.room

    def load_seconds(self, name: str, machine: str = "") -> float:
        """On that machine if it has loaded there, and else the longest anywhere."""
        times = {where: load.load_seconds for where, load in self.loads[name].items()}
        return times.get(machine) or max(times.values(), default=0.0)

    def is_slow_to_load(self, name: str) -> bool:
        return self.load_seconds(name) > self.file.recovery

    def is_loaded(self, name: str, machine: str) -> bool:
        return machine in self.loads[name] and self.loads[name][machine].is_loaded

    def is_being_measured(self, report: AlgorithmProfile) -> bool:
        lacks_sample = report.why == NO_SAMPLE
        return report.state == PENDING or (lacks_sample and self.is_sample_coming(report.algorithm))

    def _memory_needed(self, name: str) -> float:
        declared = self.file.algorithms[name]
        weighed = [x.memory_bytes + x.resident_bytes for x in self.of_all(name) if x.resident_bytes]
        return max(weighed, default=declared.memory + declared.resident)

    def _is_sample_coming(self, name: str) -> bool:
        """Whether all that a run takes is held somewhere, or is about to be made."""
        algorithm, coming = self.file.algorithms[name], set[str]()
        if algorithm.sample.function or algorithm.sample.files:
            coming.add(input_of(name))
        coming.update(output_of(earlier) for earlier in algorithm.after if self._will_run(earlier))
        taken = values_taken(algorithm, input_of(name) in self._held)
        return all(key in self._held or key in coming for key in taken)

    def _will_run(self, name: str) -> bool:
        reports = self.of_all(name)
        is_untried = not any(x.runs for x in reports) and any(x.why == UNTRIED for x in reports)
        is_ahead = is_untried or any(map(self.is_being_measured, reports))
        return is_ahead and self.file.algorithms[name].profile and self.is_sample_coming(name)
