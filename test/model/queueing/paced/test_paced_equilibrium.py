"""The pacer's steady state: where the right figure is known, and beside the real pacer's."""

from dataclasses import replace
from statistics import mean

import pytest
from paced_fleets import first_figures, on_a, two_servers
from stream_problems import stream, streaming
from task_problems import followers

from roboalloc_ros import evaluate, loads, simulate

THREE_ROBOTS = """
freshness: true
objective: time
machines:
  a: &robot {{tier: robot, rate: 15 Hz, in_flight: {in_flight}}}
  b: *robot
  c: *robot
  fog: {{tier: fog}}
  cloud: {{tier: cloud}}
links:
  - {{between: [a, fog], latency: 1 ms}}
  - {{between: [b, fog], latency: 1 ms}}
  - {{between: [c, fog], latency: 1 ms}}
  - {{between: [fog, cloud], latency: 45 ms}}
algorithms: {{detect: {{runtime: {{robot: 150 ms, fog: 42 ms, cloud: 20 ms}}}}}}
"""
NARROW = {"see": "input: 38 kB", "link": "bandwidth: 1 MB/s"}


def test_one_server_takes_every_second_frame_and_none_waits():
    figures = first_figures(on_a(two_servers("120 ms")))
    assert (figures.rate, figures.response_time) == pytest.approx((7.5, 0.16), rel=0.02)
    assert figures.staleness == pytest.approx(0.227, abs=0.004)


def test_two_servers_take_every_frame():
    figures = first_figures(on_a(two_servers("120 ms"), 0.5))
    assert (figures.rate, figures.staleness) == pytest.approx((15, 0.16 + 1 / 30), rel=0.005)


def test_the_plan_by_hand_is_fresher_than_one_in_which_robots_queue_at_the_fog():
    def plan(second, in_flight):
        routes = {"a": {"detect": "fog"}, "b": {"detect": second}}
        problem = loads(THREE_ROBOTS.format(in_flight=in_flight))
        return evaluate(problem, {"detect": "cloud"}, routes=routes)

    by_hand, queued, paced = plan("cloud", "auto"), plan("fog", 2), plan("fog", "auto")
    assert sum(by_hand.rates.values()) == 45
    assert by_hand.staleness == pytest.approx({"a": 0.077, "b": 0.148, "c": 0.148}, abs=0.001)
    assert by_hand.time < 0.8 * queued.time
    # In turns they drop as many frames, but are about as fresh as by hand.
    assert sum(paced.rates.values()) < 39
    assert paced.time == pytest.approx(by_hand.time, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"runtime": "90 ms"}, 1),
        ({"runtime": "38 ms", "robots": 3}, 1),
        ({"runtime": "26 ms", "robots": 6}, 1),
        ({"runtime": "77 ms", "robots": 2, "see": "workers: 2", "server": "cores: 1"}, 1),
        ({"runtime": "2 ms", "robots": 3, **NARROW}, 1),
        ({"runtime": "30 ms", "robots": 4, "robot": "in_flight: 1"}, 1),
        ({"runtime": "16 ms", "robots": 3, "see": "spread: 21 ms"}, 1),
        ({"runtime": "67 ms", "robots": 3, "see": "spread: 90 ms"}, 1),
        ({"runtime": "200 ms"}, 0.5),
        ({"runtime": "120 ms", "far": "45 ms"}, 0.5),
        ({"runtime": "120 ms", "far": "120 ms"}, 0.5),
        ({"runtime": "100 ms"}, 0.8),
        ({"runtime": "120 ms", "robot": "in_flight: 2"}, 0.5),
    ],
)
def test_predictions_are_near_what_the_real_pacer_gets(keys, share):
    problem = two_servers(**keys)
    plan = on_a(problem, share)
    played = simulate(problem, plan, seconds=150 if "spread" in str(keys) else 30).robots.values()
    figures = first_figures(plan)
    assert figures.staleness == pytest.approx(mean(each.staleness for each in played), rel=0.1)
    assert figures.rate == pytest.approx(mean(each.rate for each in played), rel=0.1)


def test_slow_runs_make_all_robots_at_the_worker_staler_by_half_their_variance():
    steady, tailed = (on_a(two_servers("7 ms", 3, see)) for see in ("", "spread: 9.5 ms"))
    gain = first_figures(tailed).staleness - first_figures(steady).staleness
    assert gain == pytest.approx(45 * 0.0095**2 / 2, rel=0.1)


def test_a_slow_robot_keeps_its_frames_and_the_quick_ones_share_the_rest():
    problem = two_servers("40 ms", 3)
    slow = replace(problem.machines["r0"], rate=2)
    rates = on_a(replace(problem, machines={**problem.machines, "r0": slow})).rates
    assert rates["r0"] == 2
    assert rates["r1"] == rates["r2"] == pytest.approx(10, rel=0.05)


def test_frames_of_a_stage_with_state_overlap():
    assert first_figures(on_a(two_servers("50 ms", see="state: robot"))).rate == 15


def test_no_more_than_twelve_frames_are_under_way():
    plan = evaluate(two_servers("10 ms", far="595 ms"), {"see": "b"})
    figures = first_figures(plan)
    assert (figures.rate, figures.in_flight) == pytest.approx((10, 12))
    assert figures.staleness == pytest.approx(1.2 + 1 / 30 + 1 / 20, rel=0.001)


def test_a_follower_counts_from_when_its_leaders_result_comes():
    plan = evaluate(followers(top="freshness: true"), {"detect": "fog", "tell": "requester"})
    leader, follower = plan.tasks["see"]["pi"], plan.tasks["say"]["pi"]
    assert follower.rate == leader.rate < 2.5
    assert follower.staleness == pytest.approx(0.01 + 0.5 / leader.rate)


@pytest.mark.parametrize(("runtime", "rate"), [(0.002, 110), (0.02, 50)])
def test_a_streams_messages_wait_in_its_response_time(runtime, rate):
    problem = streaming(stream(f"runtime: {runtime} s"), top="freshness: true")
    figures = evaluate(problem, dict.fromkeys(problem.algorithms, "fog")).tasks["slam"]["pi1"]
    assert figures.rate == pytest.approx(rate, rel=0.01)
    assert figures.staleness == pytest.approx(figures.response_time + 0.5 / figures.rate)
