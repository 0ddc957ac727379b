"""The search over orders claims only what it has tried."""

from roboalloc_ros.model.parts import Algorithm, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import solve
from roboalloc_ros.solver.exact import tree


def test_orders_left_untried_leave_the_plan_unproven(monkeypatch):
    algorithms = {
        f"a{i}": Algorithm(f"a{i}", runtime={"robot": seconds}, allowed=("r",))
        for i, seconds in enumerate((3, 3, 2, 2, 2))
    }
    problem = Problem(algorithms, {"r": Machine("r", "robot", slots=2)}, objective="time")
    assert (solve(problem).status, solve(problem).time) == ("optimal", 6)
    monkeypatch.setattr(tree, "ORDER_STEPS", 1)
    monkeypatch.setattr(tree, "_FIRST_ORDER_STEPS", 1)
    result = solve(problem)
    assert (result.status, result.bound, result.time) == ("feasible", 6, 7)
