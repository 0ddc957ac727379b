"""From the machines' profiles to the problem that is solved."""

from dataclasses import replace

import pytest
from made_up_profiles import FILE, assembled, link, profile

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.allocation.assembly.measured_problem import pinned
from roboalloc_ros.fleet.wire.messages import LinkProfile


def test_measurements_replace_declared_figures_and_limits_stand():
    declared = """
machines:
  robot1: {tier: robot, memory: 1 GB, deadline: 2 s, rate: 3}
  fog: {tier: fog, slots: 2}"""
    problem = assembled(
        [profile("robot1", 0.5), profile("fog", 0.1)],
        keys="runtime: 9 s, output: 1 MB",
        more=declared,
    ).problem
    assert problem.algorithms["a"].runtime == {"robot1": 0.5, "fog": 0.1}
    assert problem.algorithms["a"].output == 100
    unmeasured = {name: replace(each, bandwidth=None) for name, each in problem.machines.items()}
    assert unmeasured == loads(FILE % "" + declared, live=True).machines
    assert (
        problem.network.link("fog", "robot1").bandwidth,
        problem.network.link("robot1", "fog").bandwidth,
    ) == (1e6, 2e6)


def test_an_algorithm_that_opts_out_runs_only_where_it_declares_a_figure():
    profiles = [profile(name, state="unmeasured") for name in ("robot1", "fog")]
    problem = assembled(profiles, keys="profile: false, runtime: {fog: 3 ms}, memory: 5 MB").problem
    assert (problem.hosts_for("a"), problem.algorithms["a"].memory) == (("fog",), 5e6)


def test_an_unmeasured_machine_is_taken_to_be_like_its_kind():
    profiles = [profile("robot1", 0.5), profile("robot2", state="unmeasured"), profile("fog", 0.1)]
    assert assembled(profiles).problem.algorithms["a"].runtime["robot2"] == 0.5


def test_a_machine_named_like_its_tier_lends_neither_runtime_nor_pin_to_another():
    profiles = [
        profile("robot1", 0.5),
        profile("fog", 0.2),
        profile("fog2", state="unable"),
        profile("fog3", 0.1),
    ]
    links = [link("robot1", "fog", 0.05), link("robot1", "fog2"), link("robot1", "fog3")]
    problem = assembled(profiles, links).problem
    assert solve(pinned(problem, {"a": "fog"})).assignment == {"a": "fog"}
    assert solve(assembled(profiles[:3], links).problem).assignment == {"a": "fog"}


def test_a_robot_that_is_cut_off_or_lacks_the_code_holds_up_no_plan():
    profiles = [profile("robot1", 0.5), profile("robot2", state="unable"), profile("robot3", 0.5)]
    assembly = assembled(profiles, [link("robot1", "robot2")], keys="allowed: requester")
    assert assembly.problem.robots == ("robot1",)
    assert "cannot run a" in assembly.left_out["robot2"]
    assert "no link" in assembly.left_out["robot3"]


def test_a_broken_link_is_not_bridged_by_a_chain():
    profiles = [profile("robot1", 1.0), profile("fog", 0.5), profile("cloud", 0.01)]
    links = [link("robot1", "fog"), link("fog", "cloud"), LinkProfile("robot1", "cloud", up=False)]
    assert solve(assembled(profiles, links).problem, objective="time").assignment == {"a": "fog"}


def test_with_no_host_the_obstacle_says_why():
    assembly = assembled([profile("robot1", state="unable")])
    assert (assembly.problem, assembly.obstacle) == (
        None,
        "no machine can run a (on robot1: why not)",
    )


@pytest.mark.parametrize("queueing", ["true", "false"])
@pytest.mark.parametrize("limit", ["memory: 4 GB", "memory: 200 MB", "deadline: 9 s", "slots: 4"])
def test_a_limit_that_does_not_bind_changes_neither_the_plan_nor_its_value(limit, queueing):
    def best(keys):
        robot = replace(profile("robot1", 0.005), memory_bytes=8e9, reserved_bytes=9e8)
        weighed = replace(robot.algorithms[0], resident_bytes=1e7)
        profiles = [replace(robot, algorithms=(weighed,)), profile("cloud", 0.001)]
        more = f"\nqueueing: {queueing}\nmachines: {{robot1: {{tier: robot, {keys}}}}}"
        return solve(assembled(profiles, [link("robot1", "cloud", 0.3)], more=more).problem)

    free, limited = best(""), best(limit)
    assert limited.assignment == free.assignment == {"a": "requester"}
    assert (limited.value, limited.memory) == pytest.approx((free.value, free.memory))


def test_memory_in_the_background_does_not_count_against_a_declared_limit():
    robot = replace(profile("robot1", 0.005), reserved_bytes=9e8)
    more = "\nmachines: {robot1: {tier: robot, memory: 1 kB}}"
    result = solve(assembled([robot], more=more).problem)
    assert (result.machine_memory, result.memory) == ({"robot1": 100}, 9e8 + 100)
