"""The same problem for OR-Tools CP-SAT, written as well as we know how.

It covers `time` and `balanced` with `allowed`, `data`, pull and memory limits; not `slots`,
`needs` or `deadline`. Times and sizes are rounded to a millionth of T0 and M0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.costs.objectives import reference_plan
from roboalloc_ros.model.costs.usage import held_on, held_size, relays
from roboalloc_ros.model.evaluation import evaluate, reference_scale
from roboalloc_ros.model.parts import REQUESTER, Algorithm
from roboalloc_ros.model.problem import Problem

WORKERS = 2
_UNITS = 1_000_000


@dataclass(frozen=True)
class CpSatOutcome:
    """How one run of CP-SAT ended.

    `seconds` leaves out the building of the model. `value` is its plan's, scored exactly.
    """

    proven: bool
    seconds: float
    value: float


def solve_with_cp_sat(problem: Problem, objective: str, time_limit: float) -> CpSatOutcome:
    if any(m.slots or m.needs or m.deadline is not None for m in problem.machines.values()):
        raise ProblemError("the CP-SAT model has no 'slots', 'needs' or 'deadline'; remove them")
    model, solver = _CpSatModel(problem, objective), cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = time_limit
    status = solver.solve(model.model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return CpSatOutcome(status == cp_model.INFEASIBLE, solver.wall_time, math.inf)
    plan = {
        n: next(h for h, on in hosts.items() if solver.value(on)) for n, hosts in model.on.items()
    }
    value = evaluate(problem, plan, objective=objective).value
    return CpSatOutcome(status == cp_model.OPTIMAL, solver.wall_time, value)


class _CpSatModel:
    """A problem as CP-SAT's variables and constraints."""

    def __init__(self, problem: Problem, objective: str) -> None:
        self._problem = problem
        self._scale = reference_scale(problem)
        self.model: Any = cp_model.CpModel()
        self.on = {
            name: {host: self.model.new_bool_var("") for host in problem.hosts_for(name)}
            for name in problem.algorithms
        }
        # The reference plan is its hint. No best plan takes twice as long unless limits force it.
        for name, host in reference_plan(problem).items():
            self.model.add_exactly_one(self.on[name].values())
            for other, chosen in self.on[name].items():
                self.model.add_hint(chosen, other == host)
        limited = [name for name, m in problem.machines.items() if m.memory < math.inf]
        self._most = _UNITS * (100 if limited else 2)
        self._between = {
            (earlier, name): self._shared_move(earlier, name)
            for name, algorithm in problem.algorithms.items()
            for earlier in algorithm.after
        }
        terms = [self._response_time(robot) for robot in problem.robots]
        for machine in limited:
            self.model.add(self._memory(machine) <= self._bytes(problem.machines[machine].memory))
        if objective == "balanced":
            terms.append(self._integer())
            for robot in problem.robots:
                self.model.add(terms[-1] >= self._memory(robot))
        self.model.minimize(sum(map(self._square, terms)))

    def _integer(self, most: int = 0) -> Any:
        return self.model.new_int_var(0, most or self._most, "")

    def _square(self, term: Any) -> Any:
        square = self._integer(self._most**2)
        self.model.add_multiplication_equality(square, [term, term])
        return square

    def _bytes(self, size: float) -> int:
        return round(size / self._scale.memory * _UNITS)

    def _time_by_host(self, name: str, robot: str | None, seconds: Callable[[str], float]) -> Any:
        """A linear sum over the hosts of `name`. With no robot, `requester` counts as 0."""
        hosts = {robot if host == REQUESTER else host: None for host in self.on[name]}
        units = {h: min(seconds(h) / self._scale.time * _UNITS, self._most + 1) for h in hosts if h}
        weights = [round(units.get(robot or "" if h == REQUESTER else h, 0)) for h in self.on[name]]
        return cp_model.LinearExpr.weighted_sum(list(self.on[name].values()), weights)

    def _moving(self, name: str, robot: str | None, other: str, size: float, inward: bool) -> Any:
        move = self._problem.network.move
        return self._time_by_host(
            name, robot, lambda host: move(other, host, size) if inward else move(host, other, size)
        )

    def _shared_move(self, earlier: str, name: str) -> Any:
        """Between two machines a move is the same for all robots, so it is modelled once."""
        move, size = self._integer(), self._problem.algorithms[earlier].output
        for host, chosen in self.on[earlier].items():
            if host != REQUESTER:
                sent = self._moving(name, None, host, size, True)
                self.model.add(move >= sent).only_enforce_if(chosen)
        return move

    def _running(self, algorithm: Algorithm, robot: str) -> Any:
        machines, name, data = self._problem.machines, algorithm.name, algorithm.data
        run = self._time_by_host(name, robot, lambda h: algorithm.runtime_on(machines[h]) or 0)
        return run + self._moving(name, robot, data.source, data.size, True) if data else run

    def _response_time(self, robot: str) -> Any:
        problem, add = self._problem, self.model.add
        finish = {name: self._integer() for name in problem.algorithms}
        for name, algorithm in problem.algorithms.items():
            start = self._integer()
            add(finish[name] == start + self._running(algorithm, robot))
            if algorithm.hears_robot:
                add(start >= self._moving(name, robot, robot, algorithm.input, True))
            for earlier in algorithm.after:
                add(start >= finish[earlier] + self._between[earlier, name])
                size = problem.algorithms[earlier].output
                for copied, other in ((earlier, name), (name, earlier)):
                    if REQUESTER in self.on[copied]:
                        sent = self._moving(other, robot, robot, size, copied == earlier)
                        add(start >= finish[earlier] + sent).only_enforce_if(
                            self.on[copied][REQUESTER]
                        )
        response = self._integer()
        for name in problem.results_for(robot):
            size = problem.algorithms[name].output
            add(response >= finish[name] + self._moving(name, robot, robot, size, False))
        return response

    def _memory(self, name: str) -> Any:
        """The heaviest parallel set is the least flow that gives every algorithm its memory."""
        problem, machine = self._problem, self._problem.machines[name]
        outputs = sum(each.output for each in problem.algorithms.values())
        total = self._bytes(machine.reserved + outputs * machine.is_robot)
        most = sum(self._bytes(each.memory) for each in problem.algorithms.values()) + 1
        flow = {edge: self._integer(most) for edge in self._between}
        for each in problem.algorithms.values():
            on = self.on[each.name]
            hosted = on.get(name, 0) + (on.get(REQUESTER, 0) if machine.is_robot else 0)
            fresh = self._integer(most)
            passing = fresh + sum(flow[earlier, each.name] for earlier in each.after)
            self.model.add(passing >= self._bytes(each.memory) * hosted)
            self.model.add(
                passing >= sum(flow[each.name, s] for s in problem.successors[each.name])
            )
            total += fresh + self._bytes(each.output * (not machine.is_robot)) * hosted
            total += self._bytes(held_on(problem, each.name, name)) * on.get(name, 0)
            total += self._bytes(held_size(each)) * on.get(REQUESTER, 0) * machine.is_robot
            if each.data:
                relayed = sum(on[h] for h in on if name in relays(problem, each.name, h))
                total += self._bytes(each.data.size) * relayed
        return total
