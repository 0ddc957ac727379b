"""What callers rely on beside the optimum: starts, stopping, reasons, routes and large problems."""

import itertools
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from exhaustive import all_plans
from solver_layouts import use_layout

from benchmarks.solver.families import generate
from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load, loads
from roboalloc_ros.model.parts import Algorithm, Link, Machine
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.solver import search, solve
from roboalloc_ros.solver.core import transfer_times
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.exact import tree

CASES = Path(__file__).parent.parent / "cases"
OPTIMA = json.loads((CASES / "optima.json").read_text())
TWO_FOGS = """
objective: time
machines: {r: {tier: robot}, fog1: {tier: fog}, fog2: {tier: fog}}
links: [{between: [r, fog1], latency: 1}, {between: [r, fog2], latency: 1}]
algorithms:
  a: {runtime: {robot: 3, fog: 2}, memory: 50}
  b: {after: [a], runtime: {robot: 9, fog: 1}, memory: 80}
"""


def two_fogs(**changes):
    problem = loads(TWO_FOGS)
    machines = {n: replace(m, **changes.get(n, {})) for n, m in problem.machines.items()}
    return replace(problem, machines=machines)


@pytest.mark.parametrize(("case", "objective"), [(c, o) for c in OPTIMA for o in OPTIMA[c]])
def test_known_optima(case, objective):
    result = solve(load(CASES / case), objective=objective)
    assert (result.status, result.value) == ("optimal", pytest.approx(OPTIMA[case][objective]))


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("fog", ["fog1", "fog2"])
def test_a_start_that_ties_is_kept(fog, objective):
    plan = {"a": fog, "b": fog}
    assert solve(two_fogs(), objective=objective, start=plan).assignment == plan
    assert solve(replace(two_fogs(), plan=plan), objective=objective).assignment == plan


@pytest.mark.parametrize("start", [{"a": "gone"}, {"b": "fog2"}, {"a": "r", "b": "r", "c": "r"}])
def test_a_poor_or_broken_start_is_repaired(start):
    result = solve(two_fogs(), start=start)
    assert (result.status, result.time) == ("optimal", 5)


def test_with_no_time_the_start_comes_back_unproven():
    problem = generate("layered", 30, 5, seed=0)
    best = solve(problem)
    result = solve(problem, time_limit=0, start=best.assignment)
    assert (result.status, result.assignment, result.bound) == ("feasible", best.assignment, 0)


def test_no_plan_in_time_is_unknown_not_infeasible():
    result = solve(two_fogs(fog1={"memory": 1}), time_limit=0)
    assert (result.status, result.assignment) == ("unknown", {})
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))["value"] is None


def test_progress_only_ever_closes_the_gap(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    result = solve(generate("workflow", 20, 6, 7, ["tight"]), progress=reports.append)
    assert len(reports) > 5
    for before, after in itertools.pairwise(reports):
        assert before.bound <= after.bound <= result.value <= after.value <= before.value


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


@pytest.mark.parametrize(
    ("changes", "pins", "named", "unnamed"),
    [
        ({"r": {"deadline": 4, "memory": 99}}, {}, ["deadline of r (4 s)", "least 5 s"], "memory"),
        ({"r": {"reserved": 9, "memory": 5}}, {}, ["memory of r (5 B)", "least 9 B"], "fog"),
        (
            {"r": {"deadline": 8, "memory": 500}, "fog1": {"memory": 60}, "fog2": {"memory": 60}},
            {},
            ["deadline of r", "memory of fog1", "memory of fog2"],
            "memory of r",
        ),
        (
            {"r": {"rate": 1, "deadline": 99}, "fog1": {"slots": 1}},
            {"a": "fog1", "b": "r"},
            ["load on fog1", "pin of a to fog1"],
            "pin of b",
        ),
    ],
)
def test_the_reason_names_just_the_limits_that_conflict(changes, pins, named, unnamed):
    result = solve(two_fogs(**changes), pins=pins)
    assert result.status == "infeasible"
    assert all(words in result.reason for words in named)
    assert unnamed not in result.reason


def test_the_reason_names_a_missing_route():
    problem = loads(TWO_FOGS.replace("robot: 9, ", ""))
    assert "leads from r to fog1 and back" in solve(replace(problem, links=())).reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "unknown objective"),
        ({"method": "haft"}, "did you mean 'heft'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"pins": {"c": "r"}}, "unknown algorithm 'c'"),
        ({"pins": {"a": "fog3"}}, "unknown host 'fog3'"),
    ],
)
def test_a_wrong_option_gets_one_message(options, message):
    with pytest.raises(ProblemError, match=message):
        solve(two_fogs(), **options)


def random_network(seed):
    """Trees, robots with several servers, loops of robots, one-way links and islands."""
    rng = random.Random(seed)
    names = [f"m{i}" for i in range(24)]
    machines = {n: Machine(n, "fog" if i < 4 else "robot") for i, n in enumerate(names)}
    pairs = {(n, rng.choice(names[:i])) for i, n in enumerate(names) if i and rng.random() < 0.95}
    pairs |= {(rng.choice(names[4:]), rng.choice(names[:4])) for _ in range(seed % 4 * 6)}
    pairs |= {tuple(rng.sample(names, 2)) for _ in range(seed % 3)}
    directed = sorted({pair[::way] for pair in pairs for way in (1, -1)})
    links = [Link(*p, rng.random(), rng.uniform(1, 99)) for p in directed if rng.random() < 0.95]
    dispatch = rng.choice(["push", "pull"])
    return Problem({"a": Algorithm("a")}, machines, tuple(links), dispatch=dispatch)


@pytest.mark.parametrize("seed", range(24))
def test_moves_through_hubs_equal_the_plain_search(seed, monkeypatch):
    monkeypatch.setattr(transfer_times, "_LARGEST_REACH_TABLE", seed // 12 * 10**6)
    problem, sizes = random_network(seed), np.array([0.0, 10, 500])
    table = transfer_times.TransferTimes(problem, sizes, Clock()).seconds(
        *np.indices((3, 24, 24), sparse=True)
    )
    names, move = problem.machines, problem.network.move
    plain = [[[move(a, b, size) for b in names] for a in names] for size in sizes]
    np.testing.assert_allclose(np.where(table < 1e45, table, math.inf), plain)


def test_too_large_a_mesh_is_refused(monkeypatch):
    monkeypatch.setattr(transfer_times, "MAX_HUB_TABLE", 10)
    with pytest.raises(ProblemError, match="lie on loops of links"):
        solve(generate("layered", 5, 30, 0, ["mesh"]))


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


def test_a_solve_with_local_search_is_repeatable():
    problem = generate("workflow", 25, 10, seed=0, twists=["tight"])
    first, second = solve(problem), solve(replace(problem))
    assert first.nodes > search._NODES_BEFORE_LOCAL_SEARCH
    assert (first.assignment, first.nodes) == (second.assignment, second.nodes)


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


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("figure", [0, 1e-12, 1e18])
def test_extreme_figures(figure, objective):
    costs = {"runtime": {"robot": figure, "fog": figure}, "output": figure, "memory": figure}
    algorithms = {"a": Algorithm("a", **costs), "b": Algorithm("b", ("a",), **costs)}
    machines = {"r": Machine("r", "robot"), "fog": Machine("fog", "fog")}
    links = (Link("r", "fog", figure, 1e-12), Link("fog", "r", figure, 1e-12))
    problem = Problem(algorithms, machines, links, objective)
    scores = [evaluate(problem, plan.assignment).value for plan in all_plans(problem)]
    result = solve(problem)
    assert (result.status, result.value) == ("optimal", pytest.approx(min(scores), rel=1e-9, abs=0))
