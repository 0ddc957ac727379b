"""The model of batches, against the simulation and against the formula."""

import statistics

import pytest
from accelerated_problems import BATCHED, fleet

from roboalloc_ros import evaluate, simulate, solve


@pytest.mark.parametrize("robots", [1, 3, 8, 24])
def test_the_response_is_predicted_within_a_tenth(robots):
    problem = fleet(robots, BATCHED)
    plan = evaluate(problem, {"see": "fog1"})
    played = simulate(problem, plan, seconds=20).tasks["see"].values()
    mean = statistics.fmean(each.mean for each in played)
    assert plan.tasks["see"]["r0"].response_time == pytest.approx(mean, rel=0.1)
    assert min(each.served_share for each in played) > 0.97


def test_a_busy_worker_answers_in_one_and_a_half_cycles():
    figures = evaluate(fleet(24, BATCHED), {"see": "fog1"}).tasks["see"]["r0"]
    assert figures.response_time == pytest.approx(1.5 * 0.02 / (1 - 0.002 * 240), rel=0.05)


def test_batches_that_save_nothing_change_nothing():
    one, other = (fleet(4, f"see: {{runtime: {{fog: 22 ms}}, {x}}}") for x in ("", "batch: 8"))
    assert evaluate(one, {"see": "fog1"}).time == evaluate(other, {"see": "fog1"}).time


def test_the_plan_gathers_robots_where_batching_pays():
    def on_fog1(robots, marginal):
        keys = f"runtime: {{fog1: 22 ms, fog2: 20 ms}}, marginal: {{fog1: {marginal}}}, batch: 32"
        plan = solve(fleet(robots, f"see: {{{keys}}}", ["", ""]))
        return sum(each["see"] == "fog1" for each in plan.routes.values())

    assert on_fog1(1, "1 ms") == 0
    assert on_fog1(8, "22 ms") == 4 < on_fog1(8, "1 ms")
