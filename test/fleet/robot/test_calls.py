"""A call gets the results of all tasks, or of the one that it names."""

import pytest
from virtual_fleet import MACHINES, VirtualFleet, on

from roboalloc_ros.fleet.robot.task_loads import total_counts
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.messages import Briefing

FILE = """
algorithms:
  detect: {run: 'm:f', sample: 'm:g'}
  caption: {run: 'm:f', after: detect}
  listen: {run: 'm:f', sample: 'm:g'}
tasks:
  eyes: {algorithms: detect}
  captions: {algorithms: caption}
"""
BOTH = {"detect": b"image", "listen": b"sound"}


def fleet_of(file=FILE):
    plan = on(detect="fog", caption="spare", listen="fog")
    return VirtualFleet(file=file, plan=plan, briefing=Briefing())


def test_with_no_task_one_request_gives_all_results_and_counts_once():
    fleet = fleet_of()
    reply = fleet.call(BOTH)
    assert (reply.results.keys(), len(reply.trace)) == ({"caption", "listen"}, 3)
    assert total_counts(fleet.robot) == {"answered": 1}
    assert [each.answered for each in fleet.loads().values()] == [1, 1, 1]


def test_a_task_runs_alone_and_its_follower_takes_its_newest_result():
    fleet = fleet_of()
    assert "follows detect, which has had no result" in fleet.call({}, "captions").message
    for fleet.result in (b"first", b"second"):
        assert fleet.call({"detect": b"image"}, "eyes").results == {"detect": fleet.result}
    assert list(fleet.taken) == ["detect"]
    assert fleet.call({}, "captions").results.keys() == {"caption"}
    assert fleet.taken["caption"] == [[b"second"]]


def test_a_slow_tasks_calls_make_no_other_busy():
    fleet = fleet_of()
    fleet.seconds["listen"], refused = 10.0, []
    fleet.clock.run(1)
    for _ in range(20):
        values = {"listen": b"", "": codec.encode({"task": "listen"})}
        fleet.robot.calls.call("", False, values, 0, refused.append)
    assert [each.code for each in refused] == ["busy"] * 4
    assert fleet.call({"detect": b"image"}, "eyes").seconds < 0.1


@pytest.mark.parametrize(
    ("inputs", "task", "words"),
    [
        (BOTH, "eye", "there is no task 'eye'; did you mean 'eyes'?"),
        (BOTH, "eyes", "listen is not in the task eyes"),
        ({}, "eyes", "detect takes an input"),
        ({"detect": b""}, None, "listen takes an input"),
        ({"": codec.encode(7)}, None, "must be {'task': NAME}"),
        ({"": b"\xc1"}, None, ""),
    ],
)
def test_a_bad_call_is_told_why(inputs, task, words):
    fleet = fleet_of()
    reply = fleet.call(inputs, task)
    assert (reply.code, words in reply.message, fleet.runs) == ("bad_request", True, [])


def test_a_robot_has_only_the_tasks_that_it_needs():
    fleet = fleet_of(MACHINES.replace("tier: robot", "tier: robot, needs: caption") + FILE)
    assert list(fleet.loads()) == ["captions", "eyes"]
    assert "needs no result of the task listen" in fleet.call({"listen": b""}, "listen").message
