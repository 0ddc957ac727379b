"""What must hold of the copies with state: on each machine always, and in a fleet at rest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from benchmarks.fleet.simulated.members import SimulatedMachine
from benchmarks.fleet.simulated.workers import SimulatedWorker
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire.directives import LOAD, TRY
from roboalloc_ros.fleet.wire.map_entries import entries_for
from roboalloc_ros.fleet.wire.messages import AssignmentMap
from roboalloc_ros.fleet.workers.jobs import SAMPLER, copy_for
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.routes import machine_of


class Census:
    """The workers of code with state that have loaded, and are not gone."""

    def __init__(self) -> None:
        self._owners: dict[SimulatedWorker, str] = {}

    def admit(self, worker: SimulatedWorker, executor: Executor) -> str:
        """What is wrong with its loading now, if anything."""
        groups = executor.pool.groups_of(worker.name).items()
        owner = next((copy.owner for copy, each in groups if worker in each.workers), SAMPLER)
        self._owners = {x: whose for x, whose in self._owners.items() if not x.gone.is_set()}
        place = _place_of(worker)
        beside = {whose for x, whose in self._owners.items() if _place_of(x) == place}
        if owner == SAMPLER:
            return ""
        self._owners[worker] = owner
        if owner in beside:
            return f"two workers of one copy: {worker.name} on {worker.machine}"
        is_tried = executor.reviser.directive.step in (LOAD, TRY)
        # A machine that catches up tries a new version by itself.
        is_tried |= len({copy.version for copy, _ in groups}) > 1
        if beside and "" in {owner, *beside} and not is_tried:
            return f"a profiling copy beside a serving one: {worker.name} on {worker.machine}"
        return ""


def _place_of(worker: SimulatedWorker) -> tuple[str, str, str]:
    """In a reload, a new version does start beside the old."""
    return worker.machine, worker.name, worker.recipe.version


def astray(
    problem: Problem, plan: AssignmentMap, machines: Mapping[str, SimulatedMachine]
) -> Iterator[str]:
    """Each state that is not where the map says, though its robot tells of no failed move."""
    for robot in problem.robots:
        executor = machines[robot].executor
        failed = [x.message for x in executor.notices.findings() if x.kind == "move_failed"]
        for name, home in executor.robot.homes.hosts.items():
            copy = copy_for(problem.algorithms[name], robot)
            is_planned = home == machine_of(entries_for(plan, robot)[name].host, robot)
            if not (is_planned or any(each.startswith(f"{name} stays") for each in failed)):
                yield f"{name} of {robot} is on {home}, against the map"
            elif not machines[home].executor.pool.group(copy).has_served:
                yield f"{name} of {robot} does not serve on {home}"


def leftovers(problem: Problem, executor: Executor) -> Iterator[str]:
    """What a machine still holds, long after the last message."""
    stateful = [each for each in problem.algorithms.values() if each.holds_state]
    copies = {copy_for(each, robot) for each in stateful for robot in problem.robots}
    robot, pool = executor.robot, executor.pool
    held = {
        "a paused copy": any(pool.group(copy).is_paused for copy in copies),
        "held work": robot.homes.holds(problem.order),
        "waiting messages": any(x.inputs.queued.next_trigger for x in robot.tasks.values()),
        "a stream's inputs": not all(x.inputs.sender.is_empty for x in robot.streams.values()),
        "outputs that were not confirmed": len(executor.runner.kept),
        "a session with no worker": executor.streams.copies - pool.copies().keys(),
    }
    return (what for what, is_held in held.items() if is_held)
