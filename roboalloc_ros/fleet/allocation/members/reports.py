"""The machines' reports, by algorithm or variant, and what they say of its costs and samples."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping

from roboalloc_ros.fleet.allocation.members.state_reports import StateReports
from roboalloc_ros.fleet.allocation.members.task_reports import Documents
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
        self,
        file: Problem,
        profiles: Mapping[str, Profile],
        loads: Mapping[str, MachineLoad],
        documents: Documents,
        newcomers: Collection[str],
    ) -> None:
        self.file = file
        self.profiles = profiles
        self.of_servers: dict[str, dict[str, AlgorithmProfile]] = {n: {} for n in file.runnables}
        self.of_robots: dict[str, dict[str, AlgorithmProfile]] = {n: {} for n in file.runnables}
        for machine, profile in profiles.items():
            reports = self.of_robots if profile.tier == ROBOT else self.of_servers
            for each in profile.algorithms:
                reports[each.algorithm][machine] = each
        self.loads: dict[str, dict[str, AlgorithmLoad]] = {name: {} for name in file.runnables}
        for machine in profiles.keys() & loads.keys():
            for load in loads[machine].algorithms:
                self.loads.get(load.algorithm, {})[machine] = load
        documents = {name: documents[name] for name in profiles if name in documents}
        self.states = StateReports(file, documents)
        asking = [(x.task, m) for m, each in documents.items() for x in each.tasks if x.demand_rate]
        self._asked_for = {task for task, _ in asking}
        self._newly_asked_for = {task for task, robot in asking if robot in newcomers}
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

    def may_profile(self, name: str, machine: str) -> bool:
        """A second copy would share the files, ports and devices of one that has state."""
        return not self.states.is_served_on(name, machine)

    def measuring(self, name: str) -> set[str]:
        """The machines that are measuring it, or will as soon as they have the sample."""
        return {
            machine
            for machine, each in (self.of_servers[name] | self.of_robots[name]).items()
            if each.state == PENDING or (each.why == NO_SAMPLE and self.is_sample_coming(name))
            if self.may_profile(name, machine)
        }

    def is_held_back(self, name: str) -> bool:
        """Whether robots have work for its task, which has state and has not started anywhere."""
        task = self.file.live_tasks[self.file.live_task_names[self.file.runnables[name].family]]
        homes = [self.states.homes[each] for each in task.algorithms if each in self.states.homes]
        return task.name in self._asked_for and bool(homes) and not any(homes)

    def _memory_needed(self, name: str) -> float:
        declared = self.file.runnables[name]
        weighed = [x.memory_bytes + x.resident_bytes for x in self.of_all(name) if x.resident_bytes]
        return max(weighed, default=declared.memory + declared.resident)

    def _is_sample_coming(self, name: str) -> bool:
        """Whether all that a run takes is held somewhere, or is about to be made."""
        algorithm, coming = self.file.runnables[name], set[str]()
        # A robot that holds work back offers its input as a sample, and does so at once if it can.
        is_new = (
            self.file.live_task_names[self.file.runnables[name].family] in self._newly_asked_for
        )
        if (
            algorithm.sample.function
            or algorithm.sample.files
            or (is_new and self.is_held_back(name))
        ):
            coming.add(input_of(algorithm.family))
        earlier = (x for each in algorithm.after for x in self.file.algorithms[each].runnables)
        coming.update(output_of(each.family) for each in earlier if self._will_run(each.name))
        taken = values_taken(algorithm, input_of(algorithm.family) in self._held)
        return all(key in self._held or key in coming for key in taken)

    def _will_run(self, name: str) -> bool:
        reports = self.of_all(name)
        is_untried = not any(x.runs for x in reports) and any(x.why == UNTRIED for x in reports)
        is_ahead = is_untried or bool(self.measuring(name))
        return is_ahead and self.file.runnables[name].profile and self.is_sample_coming(name)
