"""The states that a request goes through on its way to its one answer."""

import itertools

import pytest
from virtual_fleet import WARM_SPARE, VirtualFleet

from roboalloc_ros.fleet.robot.requests.events import Failed, Released, Ticked, Withdrawn
from roboalloc_ros.fleet.wire.messages import AssignmentMap, Briefing
from roboalloc_ros.fleet.wire.peer_messages import Failure
from roboalloc_ros.fleet.wire.replies import Reply


def story_of(fleet):
    """The request, and each state that it has been in."""
    fleet.clock.run(0.01)
    fleet.robot.calls.call("", False, {"see": b""}, 0, fleet.replies.append)
    (request,) = fleet.executor.dispatcher.unanswered
    states = [request.state.name]
    fleet.clock.run(20, until=lambda: states.append(request.state.name))
    return request, [state for state, _ in itertools.groupby(states)]


def test_it_is_held_until_a_server_is_named():
    fleet = VirtualFleet(plan=AssignmentMap(), briefing=Briefing())
    fleet.loop.later(1, lambda: fleet.follow(AssignmentMap(), WARM_SPARE))
    assert story_of(fleet)[1] == ["HELD", "SENT", "ANSWERED"]


@pytest.mark.parametrize(
    ("on_spare", "states"),
    [(0.03, ["SENT", "HEDGED", "ANSWERED"]), (3.0, ["SENT", "HEDGED", "RETRIED", "ANSWERED"])],
)
def test_a_hedge_goes_on_alone_once_the_first_host_is_given_up(on_spare, states):
    fleet = VirtualFleet("allowed: fog").settle()
    fleet.seconds["spare"] = on_spare
    fleet.cut("fog")
    assert (story_of(fleet)[1], fleet.replies[-1].attempts) == (states, 2)


def test_nothing_comes_of_an_event_once_it_is_answered():
    fleet = VirtualFleet("allowed: fog")
    request, _ = story_of(fleet)
    assert [request.handle(x, 1e6) for x in (Ticked(), Withdrawn(Reply("stopped")))] == [[], []]
    assert [reply.code for reply in fleet.replies] == ["ok"]


def test_one_whose_copy_has_moved_does_not_follow_a_newer_request_there():
    fleet = VirtualFleet("state: robot")
    fleet.clock.run(0.01)
    fleet.robot.calls.call("", False, {"see": b""}, 0, fleet.replies.append)
    (request,) = fleet.executor.dispatcher.unanswered
    request.handle(Failed("fog", Failure(*request.attempts, "moved", "")), 0.02)
    fleet.robot.homes.watch.take_turns(request.number + 10, {"see": "fog"}, ())
    (action,) = request.handle(Released(request.router), 0.03)
    assert "see has been sent a newer request" in action.reply.message
