"""Each task of each robot has figures of its own. These are worked out by hand."""

import math

import pytest
from loaded_problems import all_on
from task_problems import followers, three_tasks

from roboalloc_ros import ProblemError, evaluate, loads
from roboalloc_ros.model.evaluation import timeline
from roboalloc_ros.model.queueing.loads import bottleneck_of

APART = {"detect": "fog", "track": "fog", "caption": "cloud", "scan": "requester"}


def test_a_robots_own_fields_are_of_its_slowest_and_of_its_most_urgent_task():
    plan = evaluate(three_tasks(), APART)
    assert list(plan.tasks) == ["obstacles", "captions", "mapping"]
    obstacles, captions, mapping = (robots["pi1"] for robots in plan.tasks.values())
    assert (obstacles.rate, captions.rate, mapping.rate) == (30, 0.5, 10)
    assert (mapping.response_time, mapping.route) == (pytest.approx(0.04), {"scan": "requester"})
    assert (plan.response_times["pi1"], plan.rates["pi1"]) == (captions.response_time, 30)
    assert plan.routes["pi1"] == APART


def test_a_deadline_binds_only_its_own_task():
    assert evaluate(three_tasks(obstacles="deadline: 50 ms"), APART).feasible
    plan = evaluate(three_tasks(1, obstacles="deadline: 15 ms"), APART)
    assert [each.partition(" waits")[0] for each in plan.violations] == ["obstacles of pi1"]


def test_a_follower_gets_the_result_from_the_robot_and_never_waits_for_it():
    problem = followers()
    plan = all_on(problem, "fog")
    # 100 kB at 1 MB/s: back to the robot for the leader, and out again for the follower.
    assert timeline(problem, plan.assignment, "pi", task="see").response_time == pytest.approx(0.5)
    line = timeline(problem, plan.assignment, "pi", task="say")
    assert [(x.kind, x.size) for x in line.critical_path] == [
        ("input", 1e5),
        ("run", 0),
        ("result", 0),
    ]
    assert (plan.tasks["say"]["pi"].response_time, line.response_time) == pytest.approx([0.11] * 2)
    assert timeline(problem, plan.assignment, "pi").task == "see"
    with pytest.raises(ProblemError, match="unknown task of pi 'sea'"):
        timeline(problem, plan.assignment, "pi", task="sea")


@pytest.mark.parametrize("top", ["", "queueing: false"])
@pytest.mark.parametrize(("keys", "demand"), [("", 2), ("rate: 5 Hz", 5)])
def test_with_no_rate_of_its_own_a_follower_asks_as_often_as_results_come(top, keys, demand):
    plan = all_on(followers(say=keys, top=top), "fog")
    assert plan.tasks["see"]["pi"].rate == pytest.approx(2)
    assert plan.tasks["say"]["pi"].demand == pytest.approx(demand)


def test_a_robot_has_only_the_tasks_that_it_needs():
    assert list(all_on(followers(robot="needs: detect"), "fog").tasks) == ["see"]
    assert list(all_on(followers(robot="needs: tell"), "fog").tasks) == ["see", "say"]


def test_slots_and_working_memory_are_of_one_request():
    """Two tasks do not queue for one slot, and both hold their memory though one is `after`."""
    plan = all_on(followers(fog="slots: 1", top="max_load: unlimited\nqueueing: false"), "fog")
    assert plan.tasks["say"]["pi"].response_time == pytest.approx(0.11)
    assert plan.machine_memory["fog"] == 2e6 + 1e5


def test_without_queueing_nothing_waits_and_all_robots_have_one_host():
    problem = three_tasks(30, top="queueing: false")
    plan = all_on(problem, "fog")
    assert plan.tasks["captions"]["pi7"].response_time == pytest.approx(0.968)
    assert (plan.loads, plan.staffing) == ((), {})
    with pytest.raises(ProblemError, match="only with 'queueing: true'"):
        evaluate(problem, plan.assignment, routes={"pi1": {"scan": "cloud"}})


def test_a_full_resource_is_blamed_on_the_algorithm_that_fills_it():
    plan = evaluate(three_tasks(8), {**APART, "caption": "fog", "detect": "requester"})
    cores = next(x for x in plan.loads if (x.kind, x.machine) == ("cores", "fog"))
    assert (cores.algorithm, cores.task, cores.robots) == ("caption", "captions", 8)
    assert cores.share == pytest.approx(3.6 / (3.6 + 0.24))
    assert "94% of that is for caption, in the task captions" in bottleneck_of([cores, *plan.loads])


def test_rates_that_cannot_be_met_give_finite_figures_and_a_cut_off_task_none():
    text = """
        machines: {pi: {tier: robot, rate: 1e9, cores: 1}, fog: {tier: fog}}
        algorithms: {a: {runtime: 0}, b: {runtime: 1 h}}
        tasks: {a: {algorithms: a}, b: {algorithms: b, priority: 1000000}}
    """
    assert 0 < all_on(loads(text), "requester").time < math.inf
    cut_off = evaluate(loads(text), {"a": "fog", "b": "requester"})
    assert cut_off.to_json()["tasks"]["a"]["pi"]["response_time"] is None
    assert (cut_off.time, cut_off.tasks["b"]["pi"].response_time) == (math.inf, 3600)
