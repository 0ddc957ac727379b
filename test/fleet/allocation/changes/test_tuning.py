"""`param set` and `param get` in a whole fleet, in virtual time."""

import json

import pytest
from changing_fleet import ChangingFleet, gives, takes, usual

from roboalloc_ros.fleet.wire.operations import Drain, GetParam, SetParam

pytestmark = pytest.mark.usefixtures("replayable")


def gains(fleet, after=0.5):
    return fleet.latest(after=after)["see"]["gain"], fleet.latest(robot="b", after=0)["see"]["gain"]


def test_a_value_acts_at_once_for_all_or_one_and_outlives_moves_and_restarts():
    fleet = ChangingFleet()
    workers = set(fleet.workers["see"])
    began = fleet.clock.time
    assert fleet.ask(SetParam("see", "gain", "2")).message == "gain of see is 2"
    assert gains(fleet, after=0.5 - (fleet.clock.time - began)) == (2, 2)
    assert fleet.ask(SetParam("see", "gain", "2.5", "b")).success and gains(fleet) == (2, 2.5)
    assert workers == fleet.workers["see"]
    got = fleet.ask(GetParam("see"))
    assert json.loads(got.content) == {"gain": {"value": 2, "file": 1, "robots": {"b": 2.5}}}
    assert fleet.ask(GetParam("see", "gain", "b")).message == "gain: 2.5"
    assert fleet.ask(Drain(fleet.latest()["see"]["on"])).success and gains(fleet) == (2, 2.5)
    fleet.allocator.end(is_killed=True)
    for name in fleet.machines:
        fleet.restart(name)
    fleet.results.clear()
    assert gains(fleet, after=20) == (2, 2.5)
    assert {x["see"]["gain"] for _, x in fleet.results["b", "aimed"]} == {2.5}
    fleet.restart("allocator")
    assert gains(fleet, after=20) == (2, 2.5)
    assert fleet.ask(SetParam("see", "gain", "3")).success and gains(fleet) == (3, 3)


def test_a_later_edit_of_the_file_wins_and_any_other_reload_keeps_it():
    fleet = ChangingFleet()
    fleet.ask(SetParam("see", "gain", "2"))
    assert fleet.reload(usual("tag: 2")).success and gains(fleet) == (2, 2)
    assert fleet.reload(usual("tag: 2").replace("gain: 1", "gain: 5")).success
    assert gains(fleet) == (5, 5)


def test_a_robot_that_is_away_is_named_and_takes_it_later():
    fleet = ChangingFleet()
    fleet.cut("b")
    assert "b will take it once" in fleet.ask(SetParam("see", "gain", "2")).message
    fleet.cut()
    assert gains(fleet, after=10) == (2, 2)


def test_a_stream_takes_it_between_two_messages():
    result = "result: {topic: /out, type: std_msgs/msg/String}"
    node = f"node: {{command: n, mode: stream, feed: {{/in: input}}, {result}}}"
    keys = f"{takes('sound')}, {gives('heard')}, {node}, params: {{gain: 1}}, tunable: gain"
    fleet = ChangingFleet(usual(hear=keys))
    runs = fleet.latest("heard")["hear"]["runs"]
    assert fleet.ask(SetParam("hear", "gain", "4", "a")).success
    heard = fleet.latest("heard", after=0.3)["hear"]
    assert (heard["gain"], heard["runs"] > runs) == (4, True)
    assert fleet.latest("heard", "b")["hear"]["gain"] == 1


@pytest.fixture(scope="module")
def fleet():
    return ChangingFleet()


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (SetParam("sea", "gain", "2"), "unknown algorithm 'sea'"),
        (
            SetParam("see", "weights", "other.pt"),
            "'weights' is no tunable parameter of see (it has gain)",
        ),
        (SetParam("see", "", "2"), "is no tunable parameter"),
        (GetParam("aim"), "no parameter is tunable"),
        (SetParam("see", "gain", "high"), "is not of the kind of the file's 1"),
        (SetParam("see", "gain", "true"), "is not of the kind"),
        (SetParam("see", "gain", ".nan"), "is not of the kind"),
        (SetParam("see", "gain", ""), "is not of the kind"),
        (SetParam("see", "gain", "0,5"), "0.5"),
        (SetParam("see", "gain", "2", "fog"), "unknown robot 'fog'"),
    ],
)
def test_what_cannot_be_set_is_refused(fleet, asked, words):
    answer = fleet.ask(asked)
    assert not answer.success and words in answer.message
    assert gains(fleet) == (1, 1)
