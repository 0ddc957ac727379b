"""A stream node, a class that takes every message, and a node that answers late, in one fleet."""

import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor

import keepers
import pytest
from harness import PATIENCE, Fleet, until
from hosted import STAMPED, node_keys, point

from roboalloc_ros.fleet.wire.operations import Reload

pytestmark = pytest.mark.long

EVERY = f"{{topic: in, type: {STAMPED}, qos: reliable, deliver: all, buffer: 2 min}}"
POINT, TEXT = "type: geometry_msgs/msg/Point", "type: std_msgs/msg/String"
PROBLEM = f"""
standby: off
machines: {{pi: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms:
  node:
    profile: false
    subscribe: [{EVERY}, {{topic: both, {POINT}, qos: reliable, deliver: all}}]
    node:
      command: python3 keepers.py {{state_folder}}/total.json
      mode: stream
      feed: {{/in: input.in, /both: input.both}}
      result: [{{topic: /out, type: {STAMPED}}}, {{topic: /map, {TEXT}}}, {{topic: /both, {POINT}}}]
    publish: [{{topic: out, type: {STAMPED}}}, {{topic: map, {TEXT}}}, {{topic: both, {POINT}}}]
  code:
    state: robot
    profile: false
    run: keepers:Keeper
    subscribe: {EVERY}
    publish: {{topic: sum, type: {STAMPED}}}
  behind:
    state: robot
    profile: false
    allowed: fog
    subscribe: {{topic: frame, type: {STAMPED}, qos: reliable, deliver: all}}
    {node_keys("Behind")}
    params: {{use_sim_time: true}}
    publish: {{topic: late, type: {STAMPED}}}
"""


@pytest.fixture(scope="module")
def fleet(ros, tmp_path_factory):
    fleet = Fleet(tmp_path_factory.mktemp("streams") / "fleet", PROBLEM)
    shutil.copy(keepers.__file__, fleet.folder)
    try:
        fleet.start().pin(node="fog", code="fog")
        fleet.private = fleet.node()
        yield fleet
    finally:
        fleet.close()


def hear(fleet, kind, topic, qos="reliable"):
    from roboalloc_ros.model.parts import Topic
    from roboalloc_ros.nodes.base.qos import to_subscribe

    heard, deep = [], to_subscribe(Topic(topic, "", qos, deliver="all"))
    fleet.private.spinner.subscribe(kind, topic, heard.append, deep)
    until(lambda: fleet.private.node.count_publishers(topic), topic)
    return heard


def speak(fleet, kind, topic, listeners=1):
    publisher = fleet.private.node.create_publisher(kind, topic, 1000)
    until(lambda: publisher.get_subscription_count() >= listeners, topic)
    return publisher


def test_every_message_is_summed_once_through_a_burst_and_a_move(fleet):
    from geometry_msgs.msg import PointStamped

    heard = [hear(fleet, PointStamped, f"/pi/{topic}") for topic in ("out", "sum")]
    sensor, numbers = speak(fleet, PointStamped, "/pi/in"), itertools.count(1)
    until(lambda: sensor.publish(point(0)) or all(heard), "a first result")
    for number in itertools.islice(numbers, 100):
        sensor.publish(point(number))
    fleet.pin(node="requester", code="requester")
    until(
        lambda: (
            sensor.publish(point(next(numbers))) or fleet.log("pi").count("with its state") == 2
        ),
        "both moves",
    )
    sensor.publish(point(last := next(numbers)))
    until(lambda: all(each[-1].point.x == last for each in heard), "the last results")
    for each in heard:
        results = [(x.point.x, x.point.y) for x in each if x.point.x]
        assert results == [(n, n * (n + 1) / 2) for n in range(1, last + 1)]
    assert "was lost" not in fleet.log("pi")


def test_what_a_node_latches_stays_latched(fleet):
    from std_msgs.msg import String

    names = hear(fleet, String, "/pi/map", "latched")
    assert until(lambda: names, "the latched message")[0].data.endswith("/node/pi/total.json")


def test_a_topic_passes_both_ways_on_a_timer_and_nothing_comes_round_again(fleet):
    from geometry_msgs.msg import Point

    heard, own = hear(fleet, Point, "/pi/both"), speak(fleet, Point, "/pi/both", listeners=2)
    until(lambda: len(heard) > 3, "the timer's messages")
    own.publish(Point(x=-1.0))
    until(lambda: sum(each.y for each in heard) > 3, "word that the node has the robot's")
    assert {each.z for each in heard} == {0}


def test_a_late_result_is_its_frames_and_the_node_has_the_robots_clock(fleet):
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import PointStamped
    from rosgraph_msgs.msg import Clock

    heard, clock = hear(fleet, PointStamped, "/pi/late"), speak(fleet, Clock, "/clock")
    camera, numbers = speak(fleet, PointStamped, "/pi/frame"), itertools.count(1)

    def has_the_time():
        clock.publish(Clock(clock=Time(sec=5000)))
        camera.publish(point(next(numbers)))
        return len(heard) > 5 and heard[-1].point.y == 5000

    until(has_the_time, "results at the robot's time")
    stamps = [each.header.stamp.sec for each in heard]
    assert stamps == list(range(stamps[0], stamps[-1] + 1))


def test_a_reload_passes_both_states_on_and_loses_no_message(fleet):
    from geometry_msgs.msg import PointStamped

    heard = [hear(fleet, PointStamped, f"/pi/{topic}") for topic in ("out", "sum")]
    sensor, numbers = speak(fleet, PointStamped, "/pi/in"), itertools.count(1)
    until(lambda: sensor.publish(point(0)) or all(heard), "a first result")
    before = heard[0][-1].point.y
    with (fleet.folder / "keepers.py").open("a") as code:
        code.write("EDITED = True\n")
    with ThreadPoolExecutor(1) as pool:
        reload = pool.submit(fleet.remote.operate, Reload(), PATIENCE)
        until(lambda: sensor.publish(point(next(numbers))) or reload.done(), "the reload")
    assert reload.result().success and "node" in reload.result().message, reload.result()
    sensor.publish(point(last := next(numbers)))
    until(lambda: all(each[-1].point.x == last for each in heard), "the last results")
    for each in heard:
        results = [(x.point.x, x.point.y) for x in each if x.point.x]
        assert results == [(n, before + n * (n + 1) / 2) for n in range(1, last + 1)]
