"""Plans for fleets at work."""

import itertools
from dataclasses import replace

import pytest
from loaded_problems import all_on, camera_fleet, robots_by_host

from benchmarks.solver.loaded_fleets import loaded_fleet
from roboalloc_ros import ProblemError, compare, loads, pareto, size, solve
from roboalloc_ros.model.evaluation import reference_scale
from roboalloc_ros.solver.explain import explain
from roboalloc_ros.views.placement_words import placement_rows

SERVERS = "allowed: [fog, cloud]"


def moved(problem, result):
    before = {robot: problem.routes[robot] for robot in result.routes if robot in problem.routes}
    return [robot for robot, route in before.items() if result.routes[robot] != route]


def after(result, problem):
    return replace(problem, plan=result.assignment, routes=result.routes)


def test_six_cameras_are_spread_over_three_servers():
    result = solve(camera_fleet())
    assert robots_by_host(result) == {"cloud": 3, "fogA": 2, "fogB": 1}
    assert (result.status, result.assignment) == ("optimal", {"detect": "cloud"})
    fields = result.to_json()
    assert fields["rates"] == dict.fromkeys(fields["routes"], 10)


def test_each_site_uses_its_own_fog():
    result = solve(
        loads("""
queueing: true
machines: {a: {tier: robot}, b: {tier: robot}, west: {tier: fog}, east: {tier: fog}}
links: [{between: [a, west]}, {between: [b, east]}, {between: [west, east], latency: 40 ms}]
algorithms: {detect: {runtime: {fog: 10 ms}}}
""")
    )
    assert result.routes == {"a": {"detect": "west"}, "b": {"detect": "east"}}


def test_ties_go_to_fewer_copies():
    split = {"plan": {"detect": "fogA"}, "routes": {"r1": {"detect": "fogB"}}}
    problem = replace(
        camera_fleet(robot="", runtime="{fog: 9 ms}", detect="workers: auto"), **split
    )
    assert list(solve(problem).staffing["detect"].values()) == [1]


def test_auto_workers_are_chosen_within_memory():
    problem = camera_fleet(
        detect="workers: auto, resident: 1 GB, allowed: fogA", fog="memory: 3 GB"
    )
    result = solve(problem)
    assert (result.staffing["detect"], sum(result.rates.values())) == ({"fogA": 3}, 60)


@pytest.mark.parametrize("keys", ["run: 'm:Tracker'", "repeatable: false"])
def test_code_that_may_keep_state_gets_one_host_and_a_note(keys):
    held = solve(camera_fleet(detect=f"{keys}, {SERVERS}"))
    assert robots_by_host(held) == {"cloud": 6}
    assert "add 'state: none': T would fall from 367 ms to 174 ms" in held.notes[0]
    for freed in (f"{keys}, {SERVERS}, state: none", keys):
        assert len(robots_by_host(solve(camera_fleet(detect=freed)))) == 3


def test_state_fleet_gets_one_host_and_no_note():
    result = solve(camera_fleet(detect="state: fleet", runtime="{robot: 1 ms, fog: 2 ms}"))
    assert (len(result.staffing["detect"]), result.notes) == (1, ())


@pytest.mark.parametrize("host", ["fogB", "r2", "requester"])
def test_a_pin_holds_for_every_robot(host):
    result = solve(camera_fleet(), pins={"detect": host})
    assert (robots_by_host(result), result.assignment) == ({host: 6}, {"detect": host})


def test_the_cap_on_slots_is_kept():
    assert robots_by_host(solve(camera_fleet(5, fog="slots: 1")))["fogA"] == 1


def test_with_no_plan_the_closest_is_kept_and_the_full_resource_named():
    result = solve(camera_fleet(12, "rate: 10, deadline: 100 ms"))
    assert (result.status, len(result.routes)) == ("infeasible", 12)
    assert "past its deadline of 100 ms" in result.reason
    assert "The bottleneck is the worker of detect on" in result.reason


def test_overload_uses_every_server_and_starves_no_robot():
    result = solve(camera_fleet(20, detect=SERVERS))
    assert sum(result.rates.values()) == pytest.approx(1 / 0.045 + 1 / 0.06 + 1 / 0.025)
    assert min(result.rates.values()) > 0.7 * max(result.rates.values())


def test_of_equal_plans_the_one_that_moves_fewest_robots_is_taken():
    for hosts in itertools.islice(
        itertools.permutations(["fogA", "fogA", "fogB", "cloud", "cloud"]), 0, 120, 17
    ):
        routes = {f"r{number}": {"detect": host} for number, host in enumerate(hosts, start=1)}
        problem = replace(camera_fleet(), plan={"detect": "gone"}, routes=routes)
        assert moved(problem, solve(problem)) == []
        crowded = replace(problem, routes={**routes, "r6": {"detect": "fogB"}})
        assert len(moved(crowded, solve(crowded))) == 1


def test_a_robot_stays_unless_its_move_saves_the_least_gain():
    first = solve(camera_fleet(1, runtime="{fogA: 50 ms, fogB: 60 ms}"))
    problem = after(first, camera_fleet(1, runtime="{fogA: 50 ms, fogB: 48 ms}"))
    assert moved(problem, solve(problem)) == ["r1"]
    stays = solve(problem, least_gain=0.1)
    assert (moved(problem, stays), stays.status, stays.bound) == (
        [],
        "feasible",
        pytest.approx(0.048),
    )


@pytest.mark.parametrize("checks", [0, 3, 30, 300])
def test_a_search_that_is_stopped_gives_a_plan_no_worse_than_its_start(checks):
    problem = loaded_fleet(20, 4, 2, 4, 1.2, seed=1)
    start, asked = solve(problem, method="round-robin"), itertools.count()
    result = solve(problem, start=start, should_stop=lambda: next(asked) >= checks)
    assert result.status == "feasible"
    assert result.bound < result.value <= start.value


def test_prices_on_capacity_tighten_the_bound():
    problem = camera_fleet(30, detect=SERVERS)
    assert solve(problem, method="all-cloud").bound > 0.97 * solve(problem).value


def test_compare_adds_the_plans_that_a_person_would_make():
    results = {each.method: each for each in compare(camera_fleet())}
    assert robots_by_host(results["best-host"]) == {"cloud": 6}
    assert robots_by_host(results["round-robin"]) == {"fogA": 2, "fogB": 2, "cloud": 2}
    assert results["heft"].time == all_on(camera_fleet(), "fogA").time
    assert min(results.values(), key=lambda each: each.value).method == "exact"
    with pytest.raises(ProblemError, match="needs 'queueing: true'"):
        solve(replace(camera_fleet(), queueing=False), method="best-host")


def test_pareto_and_size_count_the_waiting():
    problem = camera_fleet(4, runtime="{robot: 70 ms, fogA: 45 ms}", detect="resident: 50 MB")
    front = pareto(problem)
    assert [(point.memory, robots_by_host(point)["fogA"]) for point in front.points] == [
        (5e7, 2),
        (0, 4),
    ]
    assert front.complete
    assert [size(problem, seconds).memory for seconds in (0.1, 0.2)] == [5e7, 0]


def test_explain_says_that_a_host_spreads_the_load():
    problem = camera_fleet()
    found = explain(problem, solve(problem))
    (row,) = placement_rows(problem, found)
    assert (row.host, row.next_best) == ("cloud (3), fogA (2), fogB (1)", "fogA (3), fogB (3)")
    assert row.why.startswith("It spreads the load")
    assert sum(share.seconds for share in found.shares) == pytest.approx(
        max(found.plan.response_times.values())
    )


def test_balanced_weighs_time_as_it_does_with_no_load():
    """All on the cloud is hopeless for 30 robots. That must not make their time count for less."""
    keys = {"runtime": "{robot: 60 ms, fog: 45 ms, cloud: 25 ms}", "detect": "resident: 50 MB"}
    problem = camera_fleet(30, "rate: 10, reserved: 400 MB", **keys)
    assert reference_scale(problem) == pytest.approx(
        reference_scale(replace(problem, queueing=False))
    )
    assert sum(solve(problem, objective="balanced").rates.values()) == 300


@pytest.mark.parametrize("method", ["exact", "heft", "li", "best-host"])
def test_no_time_at_all_gives_a_result_and_no_exception(method):
    assert solve(camera_fleet(), method=method, time_limit=0).status in ("feasible", "unknown")
