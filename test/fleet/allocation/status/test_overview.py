"""What the allocator makes of a stream's reports, and of the homes of states."""

import pytest
from made_up_fleet import MadeUpFleet
from stream_problems import stream

from roboalloc_ros import dumps, loads
from roboalloc_ros.fleet.allocation.status.overview import Overview
from roboalloc_ros.fleet.wire.documents import RouteStep, StateCost
from roboalloc_ros.fleet.wire.messages import Heartbeat
from roboalloc_ros.model.robot_tasks import task_of
from roboalloc_ros.views.fleet_tasks import TaskLine

FED = {"served_rate": 10.0, "in_flight": 10**6, "age_seconds": 0.01, "response_seconds": 0.01}


def streaming(runtime=0.005, **figures):
    fleet = MadeUpFleet(stream(), "machines: {pi1: {tier: robot, rate: 2 Hz}}")
    fleet.report("fog", runtime).report("pi1", 0.5).document("fog", cost=StateCost("see"))
    return fleet.document("pi1", **{"home": "fog", "demand": 10.0, **FED, **figures})


def shown(fleet):
    """The task's row, and the findings by kind."""
    overview = Overview(fleet.membership, fleet.assembly(), fleet.plan, None)
    document = overview.document()
    found = overview.findings(overview.machines(), document, fleet.plan.epoch)
    return *document.tasks, {each.kind: each.message for each in found if each.kind != "behind"}


def test_a_stream_is_planned_for_all_its_messages_whatever_the_robots_rate():
    problem = streaming().assembly().problem
    assert task_of(loads(dumps(problem)), "pi1", "see").rate == 10


def test_a_healthy_stream_has_no_findings():
    fleet = streaming(lost_messages=3)
    assert "bottleneck" not in fleet.make_map().bottleneck
    row, findings = shown(fleet)
    words = "lost messages: 3; 10 of 10 messages a second, fed after 10 ms, on fog"
    assert (TaskLine((row,)).sentence(), findings) == (words, {})


def test_a_stream_that_falls_behind_is_overloaded():
    fleet = streaming(0.2, served_rate=5.0)
    fleet.make_map()
    row, findings = shown(fleet)
    assert TaskLine((row,)).note() == "falls behind"
    assert findings["overloaded"].endswith("The map serves 5 of 10 messages a second")


@pytest.mark.parametrize(("epoch", "is_told"), [(1, True), (0, False)])
def test_it_is_shown_where_its_state_is(epoch, is_told):
    fleet = streaming(home="pi1", epoch=epoch, route=(RouteStep("see", "fog"),))
    fleet.make_map()
    row, findings = shown(fleet)
    words = "see runs on pi1, which has its state, and not on fog as planned"
    assert (row.route, list(findings.values())) == ((RouteStep("see", "pi1"),), [words] * is_told)


def test_while_its_home_has_failed_it_is_shown_on_the_stand_in():
    fleet = streaming(route=(RouteStep("see", "pi1"),))
    known = fleet.membership
    known.hear_heartbeat(Heartbeat("pi1", "pi1", known.digest, avoided=("fog",)))
    assert shown(fleet)[0].route == (RouteStep("see", "pi1"),)
