"""Robots that share an access point."""

import pytest

from roboalloc_ros import ProblemError, capacity, dumps, evaluate, loads, simulate, solve

ROBOTS = ("r1", "r2", "r3", "r4")
ON_FOG = {"detect": "fog"}


def fleet(radios, rate=10, output=0):
    robots = ", ".join(f"{name}: {{tier: robot, rate: {rate}}}" for name in ROBOTS)
    links = ", ".join(f"{{between: [{name}, fog], bandwidth: 5 MB/s}}" for name in ROBOTS)
    return loads(f"""
queueing: true
objective: time
machines: {{{robots}, fog: {{tier: fog, bandwidth: unlimited}}}}
links: [{links}]
radios: {radios}
algorithms:
  detect: {{input: 200 kB, output: {output}, runtime: {{robot: 120 ms, fog: 1 ms}}, workers: 4}}
""")


@pytest.mark.parametrize(
    ("radios", "output", "served"),
    [
        ("{}", 0, 40),
        ("{hall: {shared_by: robot}}", 0, 25),
        ("{hall: {shared_by: robot}}", 200_000, 12.5),
        ("{hall: {shared_by: robot, bandwidth: 4 MB/s}}", 0, 20),
        ("{hall: {shared_by: robot}, yard: {shared_by: [r1, r2]}}", 0, 40),
        ("{hall: {shared_by: [robot, fog], bandwidth: 5 MB/s}}", 0, 12.5),
    ],
)
def test_airtime_is_shared_by_all_on_a_radio_and_in_both_directions(radios, output, served):
    problem = fleet(radios, output=output)
    plan = evaluate(problem, ON_FOG)
    assert sum(plan.rates.values()) == pytest.approx(served, rel=0.03)
    played = simulate(problem, plan, seconds=60).robots.values()
    assert sum(robot.rate for robot in played) == pytest.approx(served, rel=0.05)
    assert loads(dumps(problem)) == problem


def test_the_planner_leaves_on_the_robots_what_the_radio_cannot_carry():
    assert {route["detect"] for route in solve(fleet("{}")).routes.values()} == {"fog"}
    problem = fleet("{hall: {shared_by: robot}}")
    result = solve(problem)
    assert 0 < [route["detect"] for route in result.routes.values()].count("fog") < 4
    assert evaluate(problem, ON_FOG).loads[0].name == "the radio hall"


def test_further_robots_join_the_radio_of_the_one_that_they_copy():
    problem = fleet("{hall: {shared_by: [r1, r2, r3, r4]}}", rate=3)
    assert 4 <= capacity(problem, deadline=0.11, time_limit=0.2).robots <= 8


@pytest.mark.parametrize(
    ("radios", "message"),
    [
        ("{hall: {shared_by: robto}}", "did you mean 'robot'"),
        ("{hall: {bandwidth: 1 MB/s}}", "'shared_by' is missing"),
        ("{hall: {shared_by: []}}", "list machines"),
        ("{hall: {shared_by: r1}, yard: {shared_by: r1}}", "'r1' is on 'hall' too"),
        ("{hall: {shared_by: r1, bandwidth: 0}}", "too small"),
    ],
)
def test_a_wrong_radio_gets_the_remedy(radios, message):
    with pytest.raises(ProblemError, match=message):
        fleet(radios)
