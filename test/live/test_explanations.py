"""One fleet with many faults in its set-up: each is named, by what only ROS can show."""

import json
import os
from unittest import mock

import pytest
from harness import roboalloc, until

STAMPED = "geometry_msgs/msg/PointStamped"
FILE = f"""
recovery: 600 s
machines: {{pi1: {{tier: robot}}, pi2: {{tier: robot}}}}
algorithms:
  see:
    run: edited:see
    allowed: requester
    subscribe: {{topic: frame, type: {STAMPED}, qos: reliable}}
    publish: {{topic: /everyones, type: std_msgs/msg/UInt8}}
"""


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    """It starts as in a simulation, and with a home folder that cannot be made."""
    fleet = new_module_fleet(FILE)
    (fleet.folder / "edited.py").write_text("def see(frame):\n    return int(frame.point.x)\n")
    (fleet.folder / "sim.yaml").write_text("/**: {ros__parameters: {use_sim_time: true}}")
    fleet.params_file = str(fleet.folder / "sim.yaml")
    with mock.patch.dict(os.environ, ROS_HOME=str(fleet.path / "home")):
        return fleet.start()


def told(fleet, kind, machine, words):
    def matching():
        found = (f for f in fleet.status().findings if (f.kind, f.machine) == (kind, machine))
        return [each for each in found if words in each.message]

    return until(matching, f"a finding '{kind}' with '{words}'")


def test_with_no_home_it_runs_and_says_so_once(fleet):
    for label in ("pi1", "allocator"):
        until(lambda label=label: "or set state_dir" in fleet.log(label), "word of the state")
        assert fleet.log(label).count("no log files are kept") == 1


def test_nothing_takes_the_simulations_clock(fleet):
    node = fleet.node().node
    until(lambda: node.count_subscribers("/pi1/frame") and node.count_publishers("/diagnostics"))
    assert node.count_subscribers("/clock") == 0


def test_silent_topics_are_explained_by_status_and_doctor(fleet):
    from geometry_msgs.msg import Point, PointStamped
    from rclpy.qos import qos_profile_sensor_data

    node = fleet.node().node
    outside = node.create_publisher(PointStamped, "/frame", 1)
    told(fleet, "input_silent", "pi1", "nothing publishes /pi1/frame; there is /frame:")
    unreliable = node.create_publisher(PointStamped, "/pi1/frame", qos_profile_sensor_data)
    other = node.create_publisher(Point, "/pi2/frame", 1)
    told(fleet, "input_silent", "pi1", "cannot match 'qos: reliable'; write 'qos: sensor'")
    told(fleet, "input_silent", "pi2", "publishes geometry_msgs/msg/Point on /pi2/frame")
    found = json.loads(roboalloc("doctor", "--json").stdout)["findings"]
    assert {each["machine"] for each in found if each["kind"] == "input_silent"} == {"pi1", "pi2"}
    for publisher in (outside, unreliable, other):
        node.destroy_publisher(publisher)


def test_robots_that_publish_on_one_topic_are_named(fleet):
    told(fleet, "shared_topic", "pi1", "it shares /everyones with pi2")
    assert "every robot publishes on the same /everyones" in roboalloc("check", fleet.path).stdout


def test_a_result_that_cannot_be_published_counts_as_failed(fleet):
    from geometry_msgs.msg import Point, PointStamped

    camera = fleet.node().node.create_publisher(PointStamped, "/pi1/frame", 1)

    def counts():
        camera.publish(PointStamped(point=Point(x=300.0)))
        row = next(each for each in fleet.status().machines if each.name == "pi1")
        return row.failed and (row.answered, "failed")

    assert until(counts, "a failure") == (0, "failed")
    told(fleet, "result_refused", "pi1", "300 is no whole number from 0 to 255")


def test_code_that_is_edited_under_a_running_fleet_is_named(fleet):
    assert "different_code" not in [each.kind for each in fleet.status().findings]
    (fleet.folder / "edited.py").write_text("def see(frame):\n    return 0\n")
    for worker in fleet.family("pi2")[1].children() + fleet.family("pi2")[2].children():
        worker.kill()
    told(fleet, "code_changed", "pi1", "the code of see has changed on disk")
    told(fleet, "different_code", "", "one version is on pi1; another on pi2")


def test_doctor_hears_the_machines_findings_with_no_allocator(fleet):
    told(fleet, "code_changed", "pi1", "the code of see has changed on disk")
    fleet.supervisor.kill("allocator")
    heard = json.loads(roboalloc("doctor", "--json").stdout)
    assert not heard["allocator"]
    assert ("pi1", "code_changed") in [
        (each["machine"], each["kind"]) for each in heard["findings"]
    ]
