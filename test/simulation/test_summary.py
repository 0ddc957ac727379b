"""The simulation, where the right figure is known, and beside the model."""

from dataclasses import replace

import pytest
from exhaustive import random_problem
from loaded_problems import all_on, camera_fleet

from benchmarks.solver.loaded_fleets import varied_fleet
from roboalloc_ros import evaluate, simulate, solve
from roboalloc_ros.solver.core import clock
from roboalloc_ros.views.load_tables import simulation_view
from roboalloc_ros.views.text import rendered


def test_a_full_worker_serves_each_robot_in_turn():
    problem = camera_fleet()
    played = simulate(problem, all_on(problem, "fogA"), seconds=60)
    for robot in played.robots.values():
        assert (robot.mean, robot.rate) == pytest.approx((0.27, 1 / 0.27), rel=0.01)
        assert robot.mean < robot.p95 < 0.29
        assert robot.mean_age == pytest.approx(0.27 + 0.05, rel=0.05)
    assert played.loads[0].busy == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({"fog": "cores: 2", "detect": "workers: 6"}, 2 / 0.045),
        ({"fog": "bandwidth: 3 MB/s", "detect": "workers: 6, input: 100 kB"}, 30),
        ({"detect": "workers: 6, data: {size: 1 MB, from: fogB}", "fog": "bandwidth: 9 MB/s"}, 9),
        ({"detect": "state: robot"}, 60),
    ],
)
def test_cores_links_and_own_copies_serve_what_they_can(keys, rate):
    problem = camera_fleet(**keys)
    played = simulate(problem, all_on(problem, "fogA"), seconds=60)
    assert sum(robot.rate for robot in played.robots.values()) == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize("keys", [(), ("needs", "slots"), ("islands",)])
@pytest.mark.parametrize("seed", range(6))
def test_a_lone_request_takes_the_time_of_the_papers_model(seed, keys):
    problem = random_problem(seed, keys)
    plan = evaluate(problem, {name: problem.hosts_for(name)[-1] for name in problem.algorithms})
    played = simulate(problem, plan, seconds=50)
    assert {n: each.mean for n, each in played.robots.items()} == pytest.approx(plan.response_times)


@pytest.mark.parametrize("seed", range(8))
def test_the_model_predicts_it(seed):
    problem = varied_fleet(seed)
    plan = solve(problem, method="round-robin")
    played = simulate(problem, plan, seconds=20)
    assert plan.time == pytest.approx(played.time, rel=0.1)
    served = sum(robot.rate for robot in played.robots.values())
    assert sum(plan.rates.values()) == pytest.approx(served, rel=0.1)


def test_a_seed_repeats_and_a_plan_for_one_request_is_played_under_load():
    problem = replace(camera_fleet(), queueing=False)
    plan = solve(problem)
    one, same, other = (simulate(problem, plan, seconds=10, seed=seed) for seed in (1, 1, 2))
    assert one == same != other
    assert one.time > 5 * plan.time


def test_a_simulation_that_is_stopped_gives_the_figures_so_far():
    problem, shares = camera_fleet(), [0.0]
    played = simulate(
        problem,
        all_on(problem, "fogA"),
        seconds=2000,
        progress=shares.append,
        should_stop=lambda: shares[-1] > 0.12,
    )
    assert (played.stopped_early, shares == sorted(shares)) == (True, True)
    assert played.seconds == pytest.approx(shares[-1] * 2200 - 200)
    assert [robot.rate for robot in played.robots.values()] == pytest.approx([1 / 0.27] * 6, 0.02)


def test_a_simulation_with_no_time_to_set_up_says_so(monkeypatch):
    monkeypatch.setattr(clock, "_MOMENT", -1)
    problem = camera_fleet()
    played = simulate(problem, all_on(problem, "fogA"), time_limit=0)
    assert (played.seconds, played.stopped_early, played.to_json()["time"]) == (0, True, None)
    assert "before anything was played" in rendered(simulation_view(problem, played))
