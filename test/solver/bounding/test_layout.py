"""Pooled hosts and averaged robots give the same optimum, on large problems too."""

import itertools
from dataclasses import replace

import pytest
from solver_layouts import use_layout

from benchmarks.solver.families import generate
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.solver import solve


@pytest.mark.parametrize("twists", [(), ("allowed", "pull"), ("limits", "data", "mesh")])
@pytest.mark.parametrize("kind", ["layered", "workflow", "chain"])
def test_layouts_agree_on_problems_too_large_to_enumerate(kind, twists, monkeypatch):
    problem = generate(kind, 30, 16, seed=1, twists=twists)
    for objective in ("time", "balanced"):
        usual = solve(problem, objective=objective)
        with monkeypatch.context() as patch:
            use_layout(patch, "unpooled")
            unpooled = solve(problem, objective=objective)
        scored = evaluate(problem, usual.assignment, objective=objective)
        assert usual.status == unpooled.status == "optimal"
        assert [unpooled.value, scored.value] == pytest.approx([usual.value] * 2, rel=1e-9)


def test_a_large_fleet_gets_a_good_plan_from_few_nodes():
    problem, polls = generate("layered", 150, 200, seed=2), itertools.count()
    result = solve(problem, objective="time", should_stop=lambda: next(polls) > 12)
    assert result.gap < 0.05
    assert result.time == pytest.approx(evaluate(problem, result.assignment, objective="time").time)


def test_the_average_robot_is_left_once_it_has_no_more_to_teach():
    result = solve(generate("layered", 100, 120, seed=0), objective="time")
    assert (result.status, result.nodes < 40) == ("optimal", True)


def test_a_deadline_is_met_on_a_fleet_large_enough_to_be_averaged():
    problem, polls = generate("layered", 100, 120, seed=0), itertools.count()
    fastest = solve(problem, objective="time")
    machines = {
        name: replace(machine, deadline=fastest.response_times.get(name))
        for name, machine in problem.machines.items()
    }
    problem = replace(problem, machines=machines, objective="time")
    result = solve(problem, should_stop=lambda: next(polls) > 600)
    assert result.time == pytest.approx(fastest.time)
