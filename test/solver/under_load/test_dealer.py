"""Plans for staleness, and frames that are dealt over several routes."""

import json
from dataclasses import replace

import pytest

from roboalloc_ros import compare, evaluate, loads, pareto, size, solve
from roboalloc_ros.model.parts import Share
from roboalloc_ros.simulation.summary import simulate
from roboalloc_ros.solver.explain import explain
from roboalloc_ros.solver.under_load import campaign, tolls

SLOW = "detect: {runtime: {fog: 120 ms}}"
THREE_ROBOTS = """
freshness: true
objective: time
machines: {a: &a {tier: robot, rate: 15}, b: *a, c: *a, fog: {tier: fog}, cloud: {tier: cloud}}
links:
  - {between: [a, fog], latency: 1 ms}
  - {between: [b, fog], latency: 1 ms}
  - {between: [c, fog], latency: 1 ms}
  - {between: [fog, cloud], latency: 45 ms}
algorithms: {detect: {runtime: {robot: 150 ms, fog: 42 ms, cloud: 20 ms}}}
"""


@pytest.fixture(autouse=True)
def _few_shakes(monkeypatch):
    monkeypatch.setattr(campaign, "_SHAKES_IN_VAIN", 1)


def fleet(servers=2, algorithms=SLOW, robots=1, robot="", top=""):
    """Robots with 15 Hz cameras, each 20 ms from every server."""
    pis, fogs = [f"r{n}" for n in range(robots)], [f"s{n}" for n in range(servers)]
    machines = [f"{name}: {{tier: robot, rate: 15, {robot}}}" for name in pis]
    machines += [f"{name}: {{tier: fog}}" for name in fogs]
    links = [{"between": [pi, fog], "latency": "20 ms"} for pi in pis for fog in fogs]
    return loads(
        f"freshness: true\nobjective: time\nmachines: {{{', '.join(machines)}}}\n"
        f"links: {json.dumps(links)}\nalgorithms: {{{algorithms}}}\n{top}"
    )


def shares_of(plan, name="detect", robot="r0"):
    dealt = (x for robots in plan.tasks.values() for x in robots[robot].shares if name in x.route)
    return {each.route[name]: each.share for each in dealt}


def in_force(problem, **shares):
    dealt = tuple(Share({"detect": host}, share) for host, share in shares.items())
    (task,) = problem.planned_tasks
    return replace(problem, plan=dict(dealt[0].route), shares={task: {"r0": dealt}})


def test_two_equal_servers_serve_a_camera_that_neither_can():
    result = solve(fleet())
    assert shares_of(result) == {"s0": 0.5, "s1": 0.5}
    assert result.rates["r0"] >= 14
    assert result.bound <= result.staleness["r0"] <= 0.22


def test_three_robots_get_their_frames():
    """All three could take turns at the fog, for half the frames and about the same staleness."""
    problem = loads(THREE_ROBOTS)
    result = solve(replace(problem, plan={"detect": "fog"}), least_gain=0.075)
    assert sum(result.rates.values()) >= 44
    assert sum(x.rate for x in simulate(problem, result, seconds=20).robots.values()) >= 44
    assert result.bound <= evaluate(problem, {"detect": "fog"}).time


def test_as_many_servers_are_used_as_it_takes():
    result = solve(fleet(6, "detect: {runtime: {fog: 240 ms}}"))
    assert list(shares_of(result).values()) == pytest.approx([0.25] * 4, abs=0.03)


def test_the_quicker_server_gets_more_frames_and_the_route():
    result = solve(fleet(2, "detect: {runtime: {s0: 170 ms, s1: 90 ms}}"))
    assert 0.55 < shares_of(result)["s1"] < 0.9
    assert result.routes == {"r0": {"detect": "s1"}}


def test_the_robot_itself_takes_a_share():
    result = solve(fleet(1, "detect: {runtime: {robot: 140 ms, fog: 110 ms}}"))
    assert shares_of(result).keys() == {"requester", "s0"}


def test_two_robots_share_a_third_server():
    result = solve(fleet(3, "detect: {runtime: {fog: 90 ms}}", robots=2))
    assert len(result.staffing["detect"]) == 3
    assert sum(result.rates.values()) > 28


def test_state_has_one_host_on_all_routes():
    track = "track: {after: detect, state: robot, runtime: {robot: 4 ms, fog: 4 ms}}"
    result = solve(fleet(2, f"{SLOW}, {track}"))
    assert (len(shares_of(result)), len(shares_of(result, "track"))) == (2, 1)


def test_each_task_is_dealt_by_itself():
    tasks = "tasks: {see: {algorithms: detect}, read: {algorithms: ocr, rate: 1}}"
    result = solve(fleet(2, f"{SLOW}, ocr: {{runtime: {{fog: 120 ms}}}}", top=tasks))
    assert list(result.shares) == ["see"]


@pytest.mark.parametrize(
    ("problem", "pins"),
    [
        (fleet(algorithms="detect: {runtime: {fog: 120 ms}, run: 'm:Detector'}"), {}),
        (fleet(robot="pins: {detect: s1}"), {}),
        (fleet(), {"detect": "s1"}),
    ],
)
def test_what_is_pinned_or_may_keep_state_is_not_dealt(problem, pins):
    result = solve(in_force(problem, s0=0.5, s1=0.5) if pins else problem, pins=pins)
    assert (result.shares, result.status) == ({}, "optimal")


def test_a_note_says_what_a_class_would_gain_by_dealing():
    (note,) = solve(fleet(algorithms="detect: {runtime: {fog: 120 ms}, run: 'm:Detector'}")).notes
    assert note.startswith("all of a robot's frames go to one host for detect")
    assert "add 'state: none'" in note


def test_a_trifling_gain_gets_no_second_copy_and_no_proof(monkeypatch):
    """With a higher toll, the gain of a second server is such a trifle."""
    monkeypatch.setattr(tolls, "ROUTE_TOLL", 0.9)
    result = solve(fleet())
    assert (result.shares, result.status) == ({}, "feasible")
    assert result.bound <= 0.16 + 1 / 30 + 1e-9


def test_a_fleet_with_room_on_its_nearest_server_is_proven():
    result = solve(fleet(1, "detect: {runtime: {robot: 200 ms, fog: 10 ms}}", robots=3))
    assert (result.status, result.shares) == ("optimal", {})


@pytest.mark.parametrize("time_limit", [0, None])
def test_the_shares_in_force_stay_unless_a_change_pays(time_limit):
    problem = in_force(fleet(3, "detect: {runtime: {fog: 90 ms}}"), s2=0.51, s1=0.49)
    result = solve(problem, least_gain=0.05, time_limit=time_limit)
    assert shares_of(result) == pytest.approx({"s2": 0.51, "s1": 0.49})


def test_a_solve_from_its_own_answer_changes_nothing():
    problem = fleet(3, "detect: {runtime: {fog: 90 ms}}", robots=2)
    first = solve(problem)
    again = solve(problem, start=first, least_gain=0.05)
    assert (again.routes, again.shares) == (first.routes, first.shares)


def test_bad_shares_change_and_a_lost_server_is_replaced():
    assert shares_of(solve(in_force(fleet(), s0=0.9, s1=0.1), least_gain=0.05))["s1"] > 0.4
    result = solve(in_force(fleet(), gone=0.5, s1=0.5), least_gain=0.05)
    assert shares_of(result).keys() == {"s0", "s1"}


def test_the_other_questions_are_asked_of_staleness_too():
    problem = fleet(2, "detect: {runtime: {robot: 100 ms, fog: 120 ms}, resident: 1 GB}")
    best, *others = compare(problem)
    assert best.value < min(each.value for each in others)
    assert [bool(each.shares) for each in pareto(problem).points] == [True, True]
    assert shares_of(size(problem, 0.3)).keys() == {"s0", "s1"}


def test_without_one_of_two_servers_the_other_gets_all_frames():
    problem = fleet()
    (placement,) = explain(problem, best := solve(problem)).placements
    assert placement.next_best.shares == {}
    assert placement.next_best.time > 1.1 * best.time
