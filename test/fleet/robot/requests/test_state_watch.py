"""A robot is told when a copy has lost its state, and only then."""

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.state_watch import StateWatch

PROBLEM = loads("algorithms: {track: {run: 'm:T', state: robot}, see: {run: 'm:f'}}", live=True)


def watch_and_notices():
    notices = Notices("pi", lambda: 0.0)
    return StateWatch(identify(PROBLEM, MachineSettings(machine="pi")), notices), notices


def told(name, *runs):
    watch, notices = watch_and_notices()
    for number, machine, pid in runs:
        watch.hear(number, {name: (machine, pid)})
    return [each.message for each in notices.findings()]


def test_a_move_and_a_restart_are_told():
    lost = "the state of track was lost: it "
    assert told("track", (1, "fog", 7), (2, "pi", 8)) == [lost + "moved from fog to pi"]
    assert told("track", (1, "fog", 7), (2, "fog", 8)) == [lost + "was started again on fog"]


def test_nothing_is_told_of_a_late_answer_or_of_code_with_no_state():
    assert told("track", (2, "fog", 7), (1, "pi", 8), (3, "fog", 7)) == []
    assert told("see", (1, "fog", 7), (2, "pi", 8)) == []


def test_a_request_is_not_tried_again_on_a_copy_that_has_had_a_newer_one():
    watch, _ = watch_and_notices()
    watch.take_turns(5, {"track": "fog", "see": "fog"}, [])
    assert watch.overtaken_at(4, {"track": "fog", "see": "pi"}) == "track"
    assert watch.overtaken_at(4, {"track": "pi", "see": "fog"}) == ""
