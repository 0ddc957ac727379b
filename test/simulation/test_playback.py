"""Tasks that meet on cores and links, played, and held against the model."""

from dataclasses import replace

import pytest
from loaded_problems import all_on
from task_problems import followers, rivals

from roboalloc_ros import capacity, simulate


def played_on_fog(problem, seconds=60):
    played = simulate(problem, all_on(problem, "fog"), seconds=seconds)
    return played, *(robots["pi"] for robots in played.tasks.values())


def assert_predicted(played, within):
    for task, robots in played.tasks.items():
        predicted = played.predicted.tasks[task]["pi"]
        assert predicted.response_time == pytest.approx(robots["pi"].mean, rel=within)
        assert predicted.rate == pytest.approx(robots["pi"].rate, rel=within)


@pytest.mark.parametrize(("priority", "stretch"), [(0, 2), (1, 1.1)])
def test_a_core_is_shared_by_weight(priority, stretch):
    played, quick, slow = played_on_fog(rivals("runtime: 15 ms", "runtime: 900 ms", priority))
    assert quick.mean == pytest.approx(0.008 + 0.015 * stretch, rel=0.02)
    assert (quick.rate, slow.rate) == pytest.approx((20, 0.7 / 0.9), rel=0.03)
    assert_predicted(played, within=0.1)


@pytest.mark.parametrize("priority", [0, 1])
def test_a_small_parcel_never_waits_for_another_tasks_large_one(priority):
    problem = rivals("runtime: 0, input: 2 kB", "runtime: 0, input: 400 kB", priority)
    played, quick, slow = played_on_fog(problem)
    assert 0.010 < quick.mean < quick.p95 < 0.008 + 0.010 + 0.002
    assert slow.rate * 4e5 > 0.9 * 2.5e6
    assert_predicted(played, within=0.1)


@pytest.mark.parametrize("work", ["runtime: 500 ms", "runtime: 0, input: 1250 kB"])
def test_in_overload_the_lower_gives_way_but_not_to_nothing(work):
    played, higher, lower = played_on_fog(rivals(work, work, priority=1), seconds=600)
    assert higher.rate + lower.rate == pytest.approx(2, rel=0.02)
    assert 0.08 < lower.rate / (higher.rate + lower.rate) < 0.12
    assert_predicted(played, within=0.2)


def test_each_result_starts_a_request_of_its_follower():
    played, see, say = played_on_fog(followers())
    assert (see.rate, say.demand, say.rate) == pytest.approx((2, 2, 2), rel=0.03)
    assert say.mean == pytest.approx(0.11, rel=0.01)
    assert (played.robots["pi"].rate, played.robots["pi"].mean) == (see.rate, see.mean)


def test_an_expired_result_is_not_published_and_triggers_nothing():
    """A frame is up to 100 ms old when its request starts, and that takes 500 ms."""
    _, see, say = played_on_fog(followers(see="expires: 550 ms"))
    assert (see.answers + see.expired) / 60 == pytest.approx(2, rel=0.03)
    assert 0.3 < see.expired / (see.answers + see.expired) < 0.7
    assert see.mean_age < 0.55
    assert say.answers == pytest.approx(see.answers, abs=1)
    played, see, say = played_on_fog(followers(see="expires: 300 ms"))
    assert (see.rate, say.rate, played.to_json()["tasks"]["see"]["pi"]["age"]) == (0, 0, None)


def test_a_given_deadline_is_for_the_most_urgent_task_and_others_keep_their_own():
    problem = followers(see="rate: 1 Hz, priority: 1", say="deadline: 5 ms")
    found = capacity(replace(problem, tasks={"see": problem.tasks["see"]}), 0.1, time_limit=None)
    assert found.robots == 0
    assert found.shortfall.startswith("the 95th percentile of see of pi is")
    assert "say of pi" in capacity(problem, 1.0, time_limit=None).shortfall
