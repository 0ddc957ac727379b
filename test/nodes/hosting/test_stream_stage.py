"""Small real nodes that take and publish messages at any time."""

import time

import psutil
import pytest
from harness import until
from hosted import STAMPED, bare_stage, point

from roboalloc_ros.fleet.base.liveness import is_running
from roboalloc_ros.fleet.workers.stages import OutgrownError, StageLostError

pytestmark = [pytest.mark.usefixtures("ros"), pytest.mark.long]

POINT = "geometry_msgs/msg/Point"
RECORDER = f"""
    subscribe: [{{topic: scan, type: {STAMPED}, deliver: all}},
                {{topic: odom, type: {STAMPED}, deliver: all}}],
    node: {{command: python3 small_nodes.py Recorder, mode: stream,
           feed: {{/in: input.scan, /side: input.odom}},
           result: {{topic: /out, type: {STAMPED}}}}}"""
# Under a parent that outlives it, as a launch file does.
PAUSE = "python3 -c 'import signal; signal.pause()'"
SURVEYOR = f"""
    subscribe: {{topic: scan, type: {STAMPED}}},
    node: {{command: [sh, -c, "python3 small_nodes.py Surveyor; {PAUSE}"],
           mode: stream, feed: {{/in: input, /both: input}},
           result: [{{topic: /map, type: {POINT}}}, {{topic: /late, type: {POINT}}},
                    {{topic: /both, type: {STAMPED}}}]}},
    publish: [{{name: map, topic: a, type: geometry_msgs/msg/Vector3}},
              {{name: late, topic: b, type: geometry_msgs/msg/Vector3}}]"""


def packed(x):
    from rclpy.serialization import serialize_message

    return serialize_message(point(x, stamp=1))


def unpacked(output):
    from rclpy.serialization import deserialize_message

    return deserialize_message(output.value, type(point(0))).point


def test_a_backlog_reaches_a_busy_node_whole_though_its_queues_hold_one_message():
    backlog = [("scan" if x % 10 == 0 else "odom", packed(x)) for x in range(1, 601)]
    with bare_stage(RECORDER) as stage:
        stage.listen()
        outputs = stage.feed([("scan", packed(-1)), *backlog, ("/clock", b"unheard")])
        last = unpacked(stage.feed([("scan", point(0))])[-1])
        assert stage.call("review") == ""
        with pytest.raises(OutgrownError):
            stage.feed([("scan", bytes(13 << 20))])
    assert (len(outputs), last.x, last.y) == (61, 602, 599)


def test_latched_late_and_two_way_topics():
    with bare_stage(SURVEYOR) as stage:
        stage.listen()
        stage.feed([("scan", packed(3))])
        outputs = until(lambda: len(found := stage.feed([])) > 2 and {o.key: o for o in found})
        assert len(stage.feed([])) == 3
        assert (outputs["map"].value.x, outputs["map"].is_latched) == (7, True)
        assert (outputs["late"].value.x, outputs["late"].is_latched) == (3, False)
        assert unpacked(outputs["both"]).x == -3
        assert f"subscribes to /odom ({POINT}), and gets nothing" in stage.call("review")


def test_a_helper_may_end_while_the_node_is_fed_and_the_node_may_not():
    with bare_stage(SURVEYOR.replace('"python3', f'"{PAUSE} helper & python3')) as stage:
        stage.call("review")
        kill("helper")
        for _ in range(3):
            stage.call("review")
            feed_many(stage)
            time.sleep(0.3)  # three of these outlast the wait for an answer
        kill("Surveyor")
        expect_loss(stage)


def test_a_node_that_answers_no_calls_is_missed_though_its_topic_goes_both_ways():
    with bare_stage(SURVEYOR.replace("Surveyor", "MuteSurveyor")) as stage:
        kill("MuteSurveyor")
        expect_loss(stage)


def feed_many(stage):
    """Each ends with a call to the node, and a client's queue holds ten answers."""
    for x in range(15):
        stage.feed([("scan", packed(x))])


def kill(argument):
    family = filter(is_running, psutil.Process().children(recursive=True))
    process = next(each for each in family if argument in each.cmdline())
    process.kill()
    until(lambda: not is_running(process))


def expect_loss(stage):
    with pytest.raises(StageLostError, match="a process of its command has ended"):
        until(lambda: stage.call("review") is None)
