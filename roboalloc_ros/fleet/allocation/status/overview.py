"""The fleet's status, from its members' reports and the map in force."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator

from roboalloc_ros.fleet.allocation.assembly.measured_problem import Assembly
from roboalloc_ros.fleet.allocation.assembly.runtime_assembly import unspared
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.allocation.planning import policy
from roboalloc_ros.fleet.allocation.status import clashes, findings, load_overview
from roboalloc_ros.fleet.allocation.status.exposure import Exposure
from roboalloc_ros.fleet.allocation.status.host_overview import host_rows
from roboalloc_ros.fleet.allocation.status.predicted_parts import part_that_is_off
from roboalloc_ros.fleet.allocation.status.task_overview import TaskOverview
from roboalloc_ros.fleet.wire import status
from roboalloc_ros.fleet.wire.documents import MachineGpus, StatusDocument, TaskStatus
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import (
    Assignment,
    AssignmentMap,
    LinkProfile,
    Prediction,
    Standby,
)
from roboalloc_ros.fleet.wire.protocol import FIRST_COMPATIBLE
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, Finding, MachineStatus
from roboalloc_ros.fleet.wire.validation import MAX_ITEMS, clip
from roboalloc_ros.model.evaluation import timeline_in
from roboalloc_ros.model.figures import Evaluation, finite
from roboalloc_ros.model.guesses import guesses_in, runs_on_a_guess
from roboalloc_ros.model.parts import Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.provenance import MEASURED
from roboalloc_ros.model.routes import Staffing, machine_of
from roboalloc_ros.model.variants import unfolded_plan
from roboalloc_ros.solver.core.result import OPTIMAL


class Overview:
    """Works out the rows of a FleetStatus.

    Making it scores the map, which takes time: do that outside the loop's lock, and call its
    methods under the lock.
    """

    def __init__(
        self,
        membership: Membership,
        assembly: Assembly,
        plan: AssignmentMap,
        staffing: Staffing | None,
        shares: Shares | None = None,
        variants: Variants | None = None,
    ) -> None:
        self._membership = membership
        self._assembly = assembly
        self._plan = plan
        problem = assembly.problem and unspared(assembly.problem, _places(plan, shares or {}))
        self._problem = problem
        self._score = score = (
            policy.score(problem, plan, staffing, shares, variants)
            if problem and plan.epoch
            else None
        )
        self._hosts = tuple(
            itertools.islice(host_rows(problem, plan, shares or {}, variants or {}), MAX_ITEMS)
        )
        timed = (each for each in self._hosts if each.source == MEASURED)
        self._measured = {(each.algorithm, each.host): each.runtime_seconds for each in timed}
        self._guesses = guesses_in(problem, score.tasks if score else None) if problem else ()
        self._guessed = (
            _guessed_tasks(*unfolded_plan(problem, score)) if problem and score else set()
        )
        times = score.response_times if score else {}
        finite_times = {robot: seconds for robot, seconds in times.items() if seconds < math.inf}
        unknown = {robot for _, robot in self._guessed}
        self._times = {robot: x for robot, x in finite_times.items() if robot not in unknown}
        self._time = finite(score.time) if score and not unknown else None
        self.memory = score.machine_memory if score else {}
        self.critical_robot = max(finite_times, key=finite_times.__getitem__, default="")
        self.critical_path: tuple[str, ...] = ()
        if problem and score and self.critical_robot:
            steps = timeline_in(problem, score, self.critical_robot).critical_path
            self.critical_path = tuple(step.algorithm for step in steps if step.kind == "run")

    def map(self) -> AssignmentMap:
        """One that counted on a guessed runtime promised nothing, and gets the latest figures."""
        plan = self._plan
        if plan.status == OPTIMAL or all(entry.runtime_seconds for entry in plan.assignments):
            return plan
        predictions = tuple(
            Prediction(x.robot, self._times.get(x.robot, 0.0), self.memory.get(x.robot, 0.0))
            for x in plan.predictions
        )
        score = self._score
        is_known = self._time is not None and plan.objective == (score and score.objective)
        return dataclasses.replace(
            plan,
            value=score.value if score and is_known else 0.0,
            bound=0.0,
            time_seconds=self._time or 0.0,
            memory_bytes=score.memory if score else 0.0,
            predictions=predictions,
        )

    def machines(self) -> tuple[MachineStatus, ...]:
        membership = self._membership
        excluded = {*membership.barred(), *self._assembly.left_out}
        names = sorted({*membership.problem.machines, *membership.members})
        return tuple(self._machine(name, name in excluded) for name in names)

    def algorithms(self) -> tuple[AlgorithmStatus, ...]:
        entries = {entry.algorithm: entry for entry in self._plan.assignments if not entry.robots}
        order = self._membership.problem.order
        return tuple(self._algorithm(entries.get(name) or Assignment(name, "")) for name in order)

    def links(self) -> tuple[LinkProfile, ...]:
        return tuple(self._membership.links())

    def load(self, reports: FleetReports, standbys: tuple[Standby, ...]) -> FleetLoad:
        problem, loads = self._assembly.problem, self._membership.loads()
        load = load_overview.fleet_load(self._plan.epoch, problem, self._score, loads)
        if not (problem and self._plan.epoch):
            return load
        exposure, robots = Exposure(reports, problem, self._plan, standbys), []
        for each in load.robots:
            failover = loads[each.robot].failover_seconds if each.robot in loads else 0.0
            robots.append(exposure.added_to(each, self._responses(each.robot), failover))
        return dataclasses.replace(load, robots=tuple(robots), standbys=standbys)

    def document(self) -> StatusDocument:
        tasks = TaskOverview(self._membership, self._plan, self._score, self._guessed).rows()
        guesses = tuple(map(clip, self._guesses[:MAX_ITEMS]))
        documents = sorted(self._membership.documents().items())
        gpus = tuple(MachineGpus(name, each.gpus) for name, each in documents if each.gpus)
        return StatusDocument(tasks, self._hosts, self._time, guesses, gpus=gpus)

    def findings(
        self, rows: tuple[MachineStatus, ...], document: StatusDocument, epoch: int
    ) -> Iterator[Finding]:
        for task, cause in self._assembly.tasks_left_out.items():
            words = f"the task {task} is left out of the plan: {cause}"
            yield Finding(status.ERROR, "", "task_left_out", clip(words))
        yield from load_overview.overload_findings(document.tasks, self._score)
        tasks: dict[str, list[TaskStatus]] = {}
        for each in document.tasks:
            tasks.setdefault(each.robot, []).append(each)
        yield from self._shared_state()
        yield from findings.about_homes(self._membership.states(), self._plan.routes, epoch)
        yield from clashes.different_code(loads := self._membership.loads())
        yield from clashes.shared_topics(loads)
        membership, barred = self._membership, self._membership.barred()
        yield from clashes.silent_together(membership)
        for row in rows:
            if row.name in barred:
                yield Finding(status.ERROR, row.name, *barred[row.name])
                continue
            if row.name in membership.drained and row.state == status.LOST:
                continue
            if why := self._assembly.left_out.get(row.name):
                if membership.members[row.name].protocol < FIRST_COMPATIBLE:
                    why += ", perhaps since it runs an older release"
                yield Finding(status.ERROR, row.name, "left_out", clip(why))
            member = membership.members.get(row.name)
            own, now = tasks.get(row.name, []), membership.now()
            for level, kind, text in findings.about_machine(
                row, own, member, epoch, now, self._cause
            ):
                yield Finding(level, row.name, kind, clip(text))

    def _cause(self, task: TaskStatus, is_slower: bool) -> str:
        document = self._membership.members[task.robot].document
        load = next((x for x in (document.tasks if document else ()) if x.task == task.task), None)
        if not (load and self._problem and self._score):
            return ""
        return part_that_is_off(self._problem, self._score, task.robot, load, is_slower)

    def _responses(self, robot: str) -> dict[str, float]:
        """By task, where they are known."""
        tasks = self._score.tasks.items() if self._score and robot in self._times else ()
        return {task: robots[robot].response_time for task, robots in tasks if robot in robots}

    def _shared_state(self) -> Iterator[Finding]:
        loads, routes = self._membership.loads().values(), self._plan.routes
        classes = {each.algorithm for load in loads for each in load.algorithms if each.is_class}
        for name, algorithm in self._membership.problem.algorithms.items():
            if algorithm.may_mix_robots(name in classes):
                yield from findings.about_sharing(self._membership.problem, name, routes)

    def _machine(self, name: str, excluded: bool) -> MachineStatus:
        membership = self._membership
        member, declared = membership.members.get(name), membership.problem.machines.get(name)
        tier, kind = (declared.tier, declared.type or "") if declared else ("", "")
        if member is None:
            return MachineStatus(name, tier, kind)
        beat, profile = member.heartbeat, member.profile
        if not membership.is_alive(member):
            state = status.LOST
        elif excluded:
            state = status.EXCLUDED
        else:
            state = status.READY if member.joined else status.PROFILING
        return MachineStatus(
            name,
            profile.tier if profile else tier,
            profile.type if profile else kind,
            state,
            emulation=profile.emulation if profile else "",
            epoch=beat.epoch,
            silent_seconds=membership.now() - member.heard,
            memory_limit_bytes=profile.memory_bytes if profile else 0.0,
            memory_predicted_bytes=self.memory.get(name, 0.0),
            memory_used_bytes=beat.memory_bytes,
            predicted_seconds=self._times.get(name, 0.0),
            measured_seconds=beat.response_seconds if beat.epoch == self._plan.epoch else 0.0,
            answered=beat.answered,
            failed=beat.failed,
            deadline_misses=beat.deadline_misses,
            dropped_frames=beat.dropped_frames,
        )

    def _algorithm(self, entry: Assignment) -> AlgorithmStatus:
        name, problem = entry.algorithm, self._assembly.problem
        declared = self._membership.problem.algorithms[name]
        if problem and name not in problem.algorithms:
            problem = None
        measured = self._measured.get((name, entry.host))
        return AlgorithmStatus(
            name,
            declared.after,
            entry.host,
            entry.pinned,
            hosts=problem.hosts_for(name) if problem else (),
            predicted_seconds=entry.runtime_seconds,
            measured_seconds=measured or 0.0,
            output_bytes=(problem.algorithms[name] if problem else declared).output,
        )


def _places(plan: AssignmentMap, shares: Shares) -> set[tuple[str, str]]:
    """Each algorithm, with each machine on which it runs."""
    dealt = ((r, x.route) for robots in shares.values() for r, xs in robots.items() for x in xs)
    routes = (*plan.routes.items(), *dealt)
    return {(name, machine_of(host, r)) for r, route in routes for name, host in route.items()}


def _guessed_tasks(problem: Problem, score: Evaluation) -> set[tuple[str, str]]:
    every = ((task, *each) for task, robots in score.tasks.items() for each in robots.items())
    return {(task, robot) for task, robot, x in every if runs_on_a_guess(problem, robot, x)}
