"""What priority and tasks do to the best plan."""

from dataclasses import replace

import pytest
from task_problems import three_tasks

from roboalloc_ros import compare, evaluate, loads, size, solve
from roboalloc_ros.solver.under_load import campaign


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr(campaign, "_EFFORT", 100_000)
    monkeypatch.setattr(campaign, "_PROOF_EFFORT", 100_000)


def room_for_one(first, second):
    return loads(f"""
        objective: time
        machines: {{pi: {{tier: robot}}, fog: {{tier: fog, memory: 1.5 GB}}}}
        links: {{between: [pi, fog]}}
        algorithms:
          quick: {{runtime: {{robot: 60 ms, fog: 15 ms}}, resident: 1 GB}}
          slow: {{runtime: {{robot: 1800 ms, fog: 900 ms}}, resident: 1 GB}}
        tasks:
          quick: {{algorithms: quick, rate: 10 Hz, {first}}}
          slow: {{algorithms: slow, rate: 0.5 Hz, {second}}}
    """)


@pytest.mark.parametrize(
    ("first", "second", "on_the_fog"),
    [("", "", "quick"), ("", "priority: 1", "slow"), ("priority: 1", "deadline: 1 s", "slow")],
)
def test_the_one_good_place_goes_by_deadline_then_priority_then_gain(first, second, on_the_fog):
    result = solve(room_for_one(first, second))
    assert result.status == "optimal"
    assert [name for name, host in result.assignment.items() if host == "fog"] == [on_the_fog]


@pytest.mark.parametrize("captions", [2, 30])
def test_however_overloaded_the_lower_task_is_the_urgent_one_keeps_its_frames(captions):
    problem = three_tasks(16, fog="cores: 8")
    tasks = {**problem.tasks, "captions": replace(problem.tasks["captions"], rate=captions)}
    result = solve(replace(problem, tasks=tasks))
    assert result.loads[0].is_full
    assert min(each.rate for each in result.tasks["obstacles"].values()) > 0.95 * 30
    assert min(each.rate for each in result.tasks["captions"].values()) > 0.1


def test_no_baseline_is_better_and_a_result_is_what_evaluate_gives():
    problem = three_tasks(2)
    exact, *baselines = compare(problem)
    assert len(baselines) == 6
    assert all(exact.time <= each.time * (1 + 1e-9) for each in baselines)
    again = evaluate(problem, exact.assignment, routes=exact.routes, staffing=exact.staffing)
    assert again.tasks == exact.tasks


def test_the_plan_in_force_stays_unless_a_task_gains_enough():
    problem = three_tasks(2)
    start = dict(solve(problem).assignment, track="requester")
    assert solve(problem, start=start, least_gain=0.2).assignment == start
    assert solve(problem, start=start).assignment["track"] == "fog"


def test_size_holds_every_task_to_the_response_time():
    assert size(three_tasks(1), 0.7).feasible
    assert "captions of pi1 waits" in size(three_tasks(1), 0.5).reason


def test_without_queueing_each_algorithm_has_one_host_chosen_for_its_own_task():
    result = solve(three_tasks(30, top="queueing: false"))
    best = {"detect": "fog", "track": "fog", "caption": "cloud", "scan": "fog"}
    assert result.status == "optimal"
    assert all(route == best for route in result.routes.values())


@pytest.mark.parametrize(("deadline", "status"), [("1 s", "optimal"), ("50 ms", "infeasible")])
def test_the_papers_solver_takes_the_rate_and_deadline_of_a_lone_task(deadline, status):
    result = solve(
        loads(f"""
            machines: {{pi: {{tier: robot, rate: {{only: 4}}}}}}
            algorithms: {{a: {{runtime: 100 ms}}}}
            tasks: {{only: {{algorithms: a, deadline: {deadline}}}}}
        """)
    )
    assert (result.status, result.rates) == (status, {"pi": 4} if result.feasible else {})
