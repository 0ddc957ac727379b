"""With no `expires`, a result that is far older than usual, and is not wanted, is not published."""

import pytest
from virtual_fleet import MACHINES, POINT, VirtualFleet

from roboalloc_ros.fleet.wire.messages import Briefing
from roboalloc_ros.fleet.wire.peer_messages import LateOutput, Work

pytestmark = pytest.mark.usefixtures("ros")


def clicked(topic="", task="", keys="", code="run: 'm:f'"):
    """The operator has clicked a few times, and been obeyed."""
    file = f"""{MACHINES}algorithms:
  see:
    {{{code}, allowed: fog, subscribe: {{topic: in, {POINT}, {topic}}},
      publish: {{topic: out, {POINT}}}, {keys}}}
tasks: {{see: {{algorithms: see, {task}}}}}"""
    fleet = VirtualFleet(file=file, briefing=Briefing())
    assert len(fleet.film("in", 1, 4).watch(5)["out"]) == 4
    return fleet


def click_in_a_gap(fleet):
    fleet.cut("fog")
    fleet.loop.later(2.5, fleet.cut)
    return fleet.film("in", 10, 1).watch(8)["out"]


@pytest.mark.parametrize(
    ("keys", "word"),
    [({"topic": "max_age: 500 ms"}, "max_age"), ({"task": "deadline: 500 ms"}, "deadline")],
)
def test_a_click_in_a_gap_is_not_obeyed_once_a_limit_has_passed(keys, word):
    fleet = clicked(**keys)
    assert (click_in_a_gap(fleet), click_in_a_gap(fleet)) == ([], [])
    assert fleet.told("results_expire")[0].endswith(f"and '{word}' is 500 ms")
    assert (len(fleet.film("in", 1, 1).watch(2)["out"]), fleet.loads()["see"].expired) == (1, 2)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"task": "deadline: 500 ms", "keys": "repeatable: false"},
        {"task": "deadline: 500 ms", "topic": "deliver: all"},
    ],
)
def test_it_is_with_no_limit_or_where_every_result_counts(keys):
    fleet = clicked(**keys)
    fleet.seconds["fog"] = 1.8
    assert [each.age > 1.8 for each in fleet.film("in", 10, 1).watch(5)["out"]] == [True]


def test_a_fleet_that_has_become_slow_keeps_all_but_its_first_results():
    fleet = clicked(task="deadline: 100 ms")
    fleet.seconds["fog"] = 0.8
    assert len(fleet.film("in", 1, 10).watch(12)["out"]) == 8


def test_a_run_that_stood_still_gives_no_result_once_a_newer_frame_has_come():
    fleet = clicked()
    fleet.seconds["fog"] = 1.5
    fleet.film("in", 10).clock.run(0.15)
    fleet.seconds["fog"] = 0.03
    assert max(each.age for each in fleet.watch(4)["out"]) < 0.5


def test_a_camera_whose_link_has_become_slow_loses_only_the_frames_that_were_under_way():
    fleet = clicked()
    fleet.film("in", 10).clock.run(3)
    fleet.latency = 0.3
    assert fleet.watch(3)["out"][1].time < fleet.clock.time - 3 + 1.5


@pytest.mark.parametrize(("delay", "is_published"), [(0.0, True), (1.0, False)])
def test_a_nodes_late_result_is_judged_by_the_usual_age_of_those(delay, is_published):
    node = f"node: {{command: see, feed: {{/in: input}}, result: {{topic: /out, {POINT}}}}}"
    fleet = clicked(task="deadline: 500 ms", code=node)
    fog = fleet.machines["fog"].executor.runner._messenger
    attempts = []
    fog.on(Work, lambda sender, work, blobs: attempts.append(work.attempt))
    for seconds in (0.3, 0.3, 0.3, 0.6 + delay):
        fleet.film("in", 100, 1).clock.run(seconds)
        fog.send("robot", LateOutput(attempts[-1], "see"), [fleet.result])
        published = fleet.watch(1)["out"]
    assert (len(published), fleet.loads()["see"].expired) == (is_published, not is_published)
