"""Where streams go, and tasks that take every message."""

import pytest
from stream_problems import listener, stream, streaming

from roboalloc_ros import compare, dumps, evaluate, loads, solve
from roboalloc_ros.simulation.summary import simulate


def runtimes(robot_ms):
    return f"runtime: {{robot: {robot_ms} ms, fog: {robot_ms / 5} ms}}"


def hosts(result):
    return [route["slam"] for route in result.routes.values()]


@pytest.mark.parametrize("rate", [20, 110, 1000])
@pytest.mark.parametrize(("share", "host"), [(0.05, "requester"), (0.9, "fog"), (1.3, "fog")])
def test_a_stream_is_placed_by_its_share_of_a_core_whatever_its_rate(rate, share, host):
    result = solve(streaming(stream(runtimes(1000 * share / rate)), rate))
    figures = result.tasks["slam"]["pi1"]
    assert (hosts(result), figures.rate, figures.importance) == ([host], rate, 0.5)
    assert not any(load.is_full for load in result.loads)


def test_a_far_host_that_keeps_up_beats_a_near_one_that_does_not():
    problem = streaming(stream(runtimes(10), topic=""), link="latency: 300 ms")
    result = solve(problem)
    assert (hosts(result), result.tasks["slam"]["pi1"].rate) == (["fog"], 110)
    local = evaluate(problem, {"slam": "requester", "see": "fog"}).tasks["slam"]["pi1"]
    assert (local.rate, local.response_time) == pytest.approx((100, 11), rel=0.01)


@pytest.mark.parametrize("keys", [stream, listener])
@pytest.mark.parametrize(
    "top",
    ["objective: memory", "objective: balanced\ntasks: {see: {algorithms: see, priority: 3}}"],
)
def test_every_message_is_served_whatever_the_objective(keys, top):
    slam = keys(f"{runtimes(2)}, input: 100 kB, resident: 1 GB")
    result = solve(streaming(slam, top=top, link="bandwidth: 10 MB/s"))
    assert (hosts(result), result.feasible) == (["requester"], True)


def test_the_bytes_of_all_robots_count_on_their_radio():
    radio = "objective: time\nradios: {hall: {shared_by: robot, bandwidth: 2.5 MB/s}}"
    result = solve(streaming(stream(f"{runtimes(8)}, input: 10 kB"), robots=3, top=radio))
    assert sorted(hosts(result)) == ["fog", "fog", "requester"]


def test_with_no_place_that_keeps_up_the_reason_says_so():
    result = solve(streaming(listener(runtimes(50))))
    assert (result.feasible, hosts(result)) == (False, ["fog"])
    assert "slam of pi1 keeps up with only 100 of its 110 messages a second" in result.reason


@pytest.mark.parametrize(("robots", "served"), [(2, 110), (5, 80)])
def test_the_rate_on_a_shared_core_is_as_simulated(robots, served):
    problem = streaming(stream(runtimes(12.5), topic=""), robots=robots, cores=1)
    plan = evaluate(problem, {"slam": "fog", "see": "requester"})
    played = simulate(problem, plan, seconds=10)
    for tasks in (plan.tasks, played.tasks):
        assert tasks["slam"]["pi1"].rate == pytest.approx(served, rel=0.03)


def test_a_robots_plain_rate_is_not_for_a_stream_and_each_method_plans_it():
    text = dumps(streaming(stream(runtimes(1))))
    problem = loads(text.replace("{slam: 110 Hz, see: 10 Hz}", "5 Hz"))
    for result in compare(problem):
        demands = {task: robots["pi1"].demand for task, robots in result.tasks.items()}
        assert demands == {"slam": 0, "see": 5}
