"""From the machines' loads to the problem that is solved."""

import math
from dataclasses import replace

import pytest
from made_up_profiles import FILE, assembled, link, profile
from stream_problems import stream

from roboalloc_ros import dumps, evaluate, loads
from roboalloc_ros.fleet.allocation.assembly.measured_problem import assemble
from roboalloc_ros.fleet.wire.documents import MachineDocument, TaskLoad
from roboalloc_ros.fleet.wire.load import AlgorithmLoad, MachineLoad
from roboalloc_ros.fleet.wire.messages import AlgorithmProfile
from roboalloc_ros.model.robot_tasks import robot_tasks

PROFILES = [profile("robot1", 0.5), profile("fog", 0.1)]
LOADS = [
    MachineLoad("robot1", "", 4, demand_rate=9.98765, overlaps=True),
    MachineLoad("fog", "", 0.5, algorithms=(AlgorithmLoad("a", True, 0.02),)),
]


def problem_with(keys="", more="", profiles=PROFILES):
    return assembled(profiles, keys=keys, more=f"\n{more}", machine_loads=LOADS).problem


def test_demand_cores_and_processor_time_are_measured_and_go_into_a_snapshot():
    problem = problem_with()
    robot, fog = problem.machines["robot1"], problem.machines["fog"]
    assert (problem.queueing, robot.rate, robot.in_flight, fog.cores) == (True, 9.99, "auto", 0.5)
    assert problem.algorithms["a"].cpu == {"fog": 0.02, "robot1": 0.1}
    assert loads(dumps(problem)) == problem


def test_what_the_file_declares_stands():
    robot = problem_with(more="machines: {robot1: {tier: robot, rate: 3, cores: 2}}").machines[
        "robot1"
    ]
    assert (robot.rate, robot.cores) == (3, 2)
    problem = problem_with(more="queueing: false")
    assert (problem.machines["robot1"].rate, "queueing: false" in dumps(problem)) == (None, True)


@pytest.mark.parametrize(("more", "cap"), [("", math.inf), ("max_load: 0.5", 0.5)])
def test_a_measured_rate_brings_no_cap_that_the_file_did_not_ask_for(more, cap):
    assert problem_with(more=f"machines: {{fog: {{tier: fog, slots: 1}}}}\n{more}").max_load == cap


@pytest.mark.parametrize(
    ("keys", "has_one"), [("allowed: fog", True), ("", False), ("allowed: fog, state: none", False)]
)
def test_a_class_is_known_whatever_its_name(keys, has_one):
    assert problem_with(keys).algorithms["a"].has_one_host == has_one


@pytest.mark.parametrize(("keys", "is_dealt"), [("", False), ("state: none", True)])
def test_a_class_is_dealt_only_if_the_file_says_that_it_keeps_no_state(keys, is_dealt):
    assert loads(dumps(problem_with(keys))).algorithms["a"].may_be_dealt == is_dealt


@pytest.mark.parametrize(
    ("more", "is_on"), [("", True), ("freshness: false", False), ("queueing: false", False)]
)
def test_a_live_fleet_plans_for_staleness_unless_its_file_says_not(more, is_on):
    assert ("freshness: true" in dumps(problem_with(more=more))) == is_on


@pytest.mark.parametrize("reported", [(), (TaskLoad("a", 30.0, overlaps=True),)])
def test_frames_of_a_stage_with_state_overlap(reported):
    keys = "state: robot, subscribe: {topic: t, type: std_msgs/msg/Empty}"
    file = loads(FILE % keys + "\nmachines: {robot1: {tier: robot, rate: 30}}", live=True)
    profiles = {"robot1": profile("robot1", 0.5), "fog": profile("fog", 0.004)}
    documents = {"robot1": MachineDocument(tasks=reported)}
    far = [link("robot1", "fog", 0.04)]
    problem = assemble(file, profiles, far, {"robot1": LOADS[0]}, documents).problem
    assert problem.machines["robot1"].in_flight == "auto"
    assert evaluate(problem, {"a": "fog"}).rates["robot1"] == pytest.approx(30)


def test_workers_that_were_weighed_together_count_once_each():
    weighed = replace(
        PROFILES[1], algorithms=(replace(PROFILES[1].algorithms[0], resident_bytes=300),)
    )
    assert (
        problem_with("workers: 3", profiles=[PROFILES[0], weighed]).algorithms["a"].resident == 100
    )


def test_what_follows_a_stream_asks_for_nothing_until_that_publishes():
    text = f"algorithms: {{a: {{{stream()}}}, b: {{run: 'm:f', after: a}}}}"
    robot = replace(PROFILES[0], algorithms=(*PROFILES[0].algorithms, AlgorithmProfile("b")))
    documents = {"robot1": MachineDocument(tasks=(TaskLoad("a", 100.0),))}
    file, machine_loads = loads(text, live=True), {"robot1": LOADS[0]}
    problem = assemble(file, {"robot1": robot}, [], machine_loads, documents).problem
    assert [each.rate for each in robot_tasks(loads(dumps(problem)))] == [100, 0]
