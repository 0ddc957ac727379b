"""A move among mishaps: late words of an earlier one, a host that roams, a worker that is lost."""

import pytest
from counting_fleet import CountingFleet, function, stream

from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.peer_messages import MoveEnded, MoveState, StateWanted

pytestmark = pytest.mark.usefixtures("ros")

BY_FOLDER = function("state: robot, params: {map: '{state_folder}/map'}")
STREAM = stream(command="node {state_folder}")
each_kind = pytest.mark.parametrize("file", [BY_FOLDER, STREAM], ids=["function", "stream"])


def numbers(last):
    return list(range(1, last + 1))


def test_late_words_of_a_move_do_not_touch_a_state_that_has_come_back(monkeypatch):
    heard, hand_over = [], Messenger._hand_over

    def note(*parcel):
        heard.append(parcel)
        hand_over(*parcel)

    monkeypatch.setattr(Messenger, "_hand_over", note)
    fleet = CountingFleet(STREAM).count(10, 3)
    fleet.move(0.5, "spare")
    fleet.move(1, "fog", 3)
    fleet.clock.run(2)
    for parcel in [x for x in heard if isinstance(x[2], MoveState | StateWanted | MoveEnded)]:
        hand_over(*parcel)
    fleet.clock.run(1.5)
    assert fleet.known == fleet.out == numbers(30)
    assert fleet.told("state_lost") == []


@each_kind
def test_a_state_is_waited_for_as_long_as_its_buffer_allows(file):
    fleet = CountingFleet(file).count(5, 8)
    fleet.roam(1, 5, "fog")
    fleet.move(1.5, "spare")
    fleet.clock.run(10)
    assert (fleet.known, fleet.seen["spare"][-1]) == (numbers(40), 40)


def test_a_move_whose_target_was_away_is_made_once_that_is_back_and_nothing_is_called_lost():
    fleet = CountingFleet(BY_FOLDER).count(5, 8)
    fleet.move(1.01, "spare")
    fleet.roam(1.045, 5, "spare")
    fleet.clock.run(15)
    assert (fleet.known, fleet.robot.homes.hosts) == (numbers(40), {"see": "spare"})
    assert fleet.told("move_failed") == fleet.told("state_lost") == []


def test_a_move_does_not_hide_that_the_worker_was_lost_just_before():
    fleet = CountingFleet(BY_FOLDER).count(10, 1)
    fleet.clock.run(1.5)
    (worker,) = fleet.machines["fog"].executor.pool.workers_of("see")
    worker.recipe.state_folder.joinpath("map").write_text("older")
    worker.kill()
    fleet.move(1, "spare")
    fleet.clock.run(2)
    fleet.count(10, 1).clock.run(2)
    (told,) = fleet.told("state_lost")
    assert told.startswith("the state of see was lost, but for its folder")


@pytest.mark.parametrize("kind", [function, stream])
def test_leaving_a_stand_in_gives_no_message_to_two_copies(kind):
    fleet = CountingFleet(kind("state: robot, allowed: [fog, requester]")).count(10, 12)
    fleet.seconds["robot"] = 0.09
    fleet.roam(0.55, 10, "fog")
    fleet.clock.run(25)
    assert (sorted(fleet.every_run), fleet.out) == (numbers(120), numbers(120))


@pytest.mark.parametrize("kind", [function, stream])
def test_a_server_that_is_stopped_is_left_at_once_and_in_order(kind):
    fleet = CountingFleet(kind(), latency=0.03)
    fleet.clock.run(5)
    fleet.count(50, 3).clock.later(2.5, lambda: fleet.machines["fog"].end(is_killed=False))
    fleet.clock.run(4)
    assert (fleet.out, fleet.seen["robot"][-1]) == (numbers(150), 150)


@pytest.mark.parametrize("kind", [function, stream])
def test_the_only_host_may_be_stopped_and_started_again(kind):
    fleet = CountingFleet(kind("state: robot, allowed: fog"), latency=0.03).count(20, 3)
    fleet.clock.later(1, lambda: fleet.machines["fog"].end(is_killed=False))
    fleet.clock.later(2, lambda: fleet.restart("fog"))
    fleet.clock.run(6)
    assert fleet.out == numbers(60)


def test_the_session_of_a_robot_that_is_gone_is_forgotten():
    fleet = CountingFleet(STREAM).count(10, 1)
    fleet.clock.run(2)
    sessions = fleet.machines["fog"].executor.streams
    assert len(sessions.copies) == 1
    fleet.machines["robot"].end(is_killed=True)
    fleet.clock.run(70)
    assert sessions.copies == set()
