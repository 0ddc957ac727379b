"""From profiles to a problem, and from a problem to the decision to move."""

import dataclasses
import random

import pytest

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.allocation import findings, maps, policy
from roboalloc_ros.fleet.allocation.assembly import assemble, pinned
from roboalloc_ros.fleet.allocation.leader_election import LeaderElection
from roboalloc_ros.fleet.allocation.membership import Member, Membership
from roboalloc_ros.fleet.wire.messages import (
    AlgorithmProfile,
    Heartbeat,
    LinkProfile,
    Profile,
    Roster,
)
from roboalloc_ros.fleet.wire.status import MachineStatus

FILE = "algorithms: {a: {run: 'm:a', %s}}"


def profile(name, runtime=None, tier=None, state="measured"):
    report = AlgorithmProfile(
        "a", state, "why not", 5 if runtime else 0, runtime or 0, output_bytes=100
    )
    return Profile(name, name, tier or name.rstrip("0123456789"), algorithms=(report,))


def link(one, other, latency=0.001):
    return LinkProfile(one, other, True, latency, 1e6, 2e6)


def assembled(profiles, links=None, keys="", more=""):
    names = [each.machine for each in profiles]
    links = [link(name, names[0]) for name in names[1:]] if links is None else links
    return assemble(loads(FILE % keys + more, live=True), {p.machine: p for p in profiles}, links)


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
    assert problem.machines == loads(FILE % "" + declared, live=True).machines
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


@pytest.mark.parametrize("objective", ["time", "balanced", "memory"])
def test_noise_moves_nothing_and_a_lasting_change_does(objective):
    def problem(fog, cloud):
        profiles = [profile("robot1", 5.0), profile("fog", fog), profile("cloud", cloud)]
        return assembled(
            profiles, keys="allowed: [fog, cloud]", more=f"\nobjective: {objective}"
        ).problem

    def reason(now, fog, cloud):
        latest = problem(fog, cloud)
        return drift.reason(latest, policy.score(latest, plan), solve(latest), now)

    first, drift, chance = problem(0.1, 0.101), policy.Drift(0.15), random.Random(0)
    plan = maps.map_of(first, solve(first), {}, "")
    assert plan.hosts == {"a": "fog"}
    noisy = [(chance.uniform(0.093, 0.107), chance.uniform(0.093, 0.107)) for _ in range(40)]
    noisy[10] = noisy[11] = noisy[20] = (1.0, 0.1)
    assert [reason(now, *times) for now, times in enumerate(noisy)] == [""] * 40
    assert [bool(reason(100 + now, 0.2, 0.1)) for now in range(5)] == [False] * 4 + [True]


def test_hubs_are_few_however_large_the_fleet():
    file = loads(FILE % "", live=True)
    membership = Membership(file, lambda: 0.0, 2.5)
    for name in [f"robot{n}" for n in range(200)] + [f"fog{n}" for n in range(20)]:
        membership.hear_profile(profile(name, 0.1))
        membership.hear_heartbeat(Heartbeat(name, name, membership.digest))
    assert membership.hubs() == tuple(f"fog{n}" for n in range(8))


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({}, []),
        ({"state": "lost"}, ["silent"]),
        ({"epoch": 2}, ["behind"]),
        ({"memory_used_bytes": 2e9}, ["over_memory"]),
        ({"measured_seconds": 0.11}, []),
        ({"measured_seconds": 0.2}, ["prediction_off"]),
        ({"measured_seconds": 0.05}, ["prediction_off"]),
    ],
)
def test_findings(changes, kinds):
    sound = MachineStatus(
        "pi", "robot", state="ready", epoch=3, memory_limit_bytes=1e9, predicted_seconds=0.1
    )
    row, member = dataclasses.replace(sound, **changes), Member(Heartbeat("pi", "", ""), 0, 0)
    assert [kind for _, kind, _ in findings.about_machine(row, member, 3, 0.0)] == kinds


@pytest.mark.parametrize(
    ("fleet_is_new", "waited", "acts"),
    [(True, 2, False), (True, 3, True), (False, 4, False), (False, 6, True)],
)
def test_an_allocator_listens_longer_where_another_may_be_at_work(fleet_is_new, waited, acts):
    times = iter([0])
    election = LeaderElection("me", lambda: next(times, waited))
    assert election.may_act(fleet_is_new) == acts
    election.hear(Roster("older", uptime_seconds=100))
    assert not election.may_act(fleet_is_new)
