"""Messages that the test publishes itself: maps of its own making, and nonsense."""

import dataclasses
import math

import pytest
from harness import hosts_in, until

from roboalloc_ros.fleet.link.packets import Packet
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.wire.messages import (
    AlgorithmProfile,
    Assignment,
    Heartbeat,
    LinkProfile,
    Profile,
)
from roboalloc_ros.fleet.wire.peer_messages import Work

PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi1: {tier: robot}
  pi2: {tier: robot}
  fog: {tier: fog}
algorithms:
  one: {run: "subjects:one"}
"""


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(PROBLEM).start()


def publish_until(fleet, topic, message, condition):
    from roboalloc_ros.nodes.base import qos

    node = fleet.node().node
    publisher = node.create_publisher(type(message), f"/roboalloc/{topic}", qos.LATCHED)
    until(lambda: publisher.publish(message) or condition(), f"the effect of a message on {topic}")
    node.destroy_publisher(publisher)


def assert_dropped(fleet, topic, message, by, words):
    from roboalloc_ros.nodes.base.conversions import packet_to_ros, to_ros

    ros_message = packet_to_ros(message) if isinstance(message, Packet) else to_ros(message)
    publish_until(fleet, topic, ros_message, lambda: words in fleet.log(by))
    assert "dropped a message" in next(x for x in fleet.log(by).splitlines() if words in x)
    fleet.supervisor.check()
    assert fleet.client("pi1").run().results == {"one": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"value": math.nan}, "value: nan"),
        ({"time_seconds": -1.0}, "time_seconds: -1.0"),
        ({"epoch": 2**63}, "epoch: not a count"),
        ({"assignments": ()}, "leaves algorithms without a host"),
        ({"assignments": (Assignment("two", "fog"),)}, "unknown or hostless 'two'"),
        ({"epoch": 0}, "map 0 is stale"),
    ],
)
def test_a_bad_map_is_dropped(fleet, changes, words):
    plan = fleet.status().map
    bad = dataclasses.replace(plan, **{"epoch": 1000, **changes})
    assert_dropped(fleet, "assignment_map", bad, "pi1", words)
    assert fleet.client("pi1").run().epoch == plan.epoch


def test_a_map_for_another_file_is_not_followed(fleet):
    """It may be of a revision that is still to come, so it is told of only after a while."""
    from roboalloc_ros.nodes.base.conversions import to_ros

    plan = fleet.status().map
    other = to_ros(dataclasses.replace(plan, epoch=1000, digest="other"))
    words = "map is for a different problem file"
    publish_until(fleet, "assignment_map", other, lambda: words in fleet.log("pi1"))
    assert fleet.client("pi1").run().epoch == plan.epoch


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithms": (AlgorithmProfile("one", runtime_seconds=-1),)}, "runtime_seconds: -1"),
        ({"algorithms": (AlgorithmProfile("zero", "odd"),)}, "unknown or absurd 'zero'"),
        ({"links": (LinkProfile("fog", "pi1", True, math.inf),)}, "latency_seconds: inf"),
        ({"links": (LinkProfile("fog", "fog"),)}, "impossible link"),
        ({"tier": "requester"}, "reserved word"),
    ],
)
def test_a_bad_profile_is_dropped(fleet, changes, words):
    fleet.remote.listen_to_machines()
    instance = until(lambda: fleet.remote.heartbeats.get("fog")).instance
    bad = Profile(**{"machine": "fog", "instance": instance, "tier": "fog", **changes})
    assert_dropped(fleet, "profiles", bad, "allocator", words)
    assert fleet.order(dry_run=True).success


def test_a_bad_heartbeat_is_dropped(fleet):
    bad = Heartbeat("ghost", "1", "", response_seconds=math.nan)
    assert_dropped(fleet, "heartbeats", bad, "allocator", "response_seconds: nan")
    assert "ghost" not in [row.name for row in fleet.status().machines]


def test_bad_packets_are_dropped(fleet):
    digest = fleet.status().digest
    work = Work("a", "pi2", 1.0, ("os.system",), ("pi1",), ())
    parcels = {
        "is malformed": b"\xff" * 40,
        "no known kind": b"".join(framing.pack(("Shell", digest, {}))),
        "Work.attempt is missing": b"".join(framing.pack(("Work", digest, {}))),
        "names an unknown algorithm": b"".join(framing.pack(("Work", digest, work))),
    }
    for words, data in parcels.items():
        assert_dropped(
            fleet, "pi1/inbox", Packet("x", "pi1", 1, 0, len(data), False, data), "pi1", words
        )
    huge = Packet("x", "pi1", 1, 0, 2**32 - 1, False, b"1")
    assert_dropped(fleet, "pi1/inbox", huge, "pi1", "impossible sizes")


def test_only_the_allocator_hears_heartbeats_and_profiles(fleet):
    node = fleet.node().node
    until(lambda: node.count_subscribers("/roboalloc/roster") == 4)
    for topic in ("/roboalloc/heartbeats", "/roboalloc/profiles"):
        readers = [each.node_name for each in node.get_subscriptions_info_by_topic(topic)]
        assert readers
        assert not {"agent", "executor"} & set(readers)


def test_the_map_is_sent_again_while_a_machine_reports_an_older_epoch(fleet):
    from roboalloc.msg import AssignmentMap

    from roboalloc_ros.nodes.base import qos
    from roboalloc_ros.nodes.base.conversions import to_ros

    status, maps = fleet.status(), []
    listen = fleet.node().spinner.subscribe
    listen(AssignmentMap, "/roboalloc/assignment_map", maps.append, qos.LATCHED)
    heartbeat = to_ros(Heartbeat("deaf", "1", status.digest))
    profile = to_ros(Profile("deaf", "1", "fog"))
    publisher = fleet.node().node.create_publisher(
        type(profile), "/roboalloc/profiles", qos.LATCHED
    )
    publisher.publish(profile)
    publish_until(fleet, "heartbeats", heartbeat, lambda: len(maps) >= 3)
    assert {each.epoch for each in maps} == {status.map.epoch}


def test_an_entry_that_names_robots_serves_just_those(fleet):
    from roboalloc_ros.nodes.base.conversions import to_ros

    fleet.supervisor.stop("allocator")
    entries = (Assignment("one", "fog"), Assignment("one", "pi1", robots=("pi2",)))
    plan = dataclasses.replace(fleet.status().map, epoch=50, assignments=entries)

    def followed():
        return all(fleet.client(robot).run().epoch == 50 for robot in ("pi1", "pi2"))

    publish_until(fleet, "assignment_map", to_ros(plan), followed)
    assert hosts_in(fleet.client("pi1").run()) == {"one": "fog"}
    assert hosts_in(fleet.client("pi2").run()) == {"one": "pi1"}
