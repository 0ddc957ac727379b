"""Small real nodes, one for each trait, as their workers host them."""

import array
import random
import zlib

import psutil
import pytest
from hosted import STAMPED, bare_stage, hosted, node_keys, point
from photographs import compressed_message, photograph

from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.nodes.vendors import rmw

pytestmark = [pytest.mark.usefixtures("ros"), pytest.mark.long]

POINT = "geometry_msgs/msg/Point"
MAPPER = f"""
    state: robot,
    subscribe: [{{topic: frame, type: {STAMPED}}},
                {{topic: map, type: {STAMPED}, qos: latched, trigger: false}}],
    node: {{command: python3 small_nodes.py Mapper, feed: {{/in: input.frame, /map: input.map}},
           result: [{{topic: /out, type: {STAMPED}}}, {{topic: /maps, type: {STAMPED}}}]}}"""
# It is on simulated time, though the file does not show that.
BEHIND = f"""
    subscribe: [{{topic: frame, type: {STAMPED}}},
                {{topic: odom, type: {STAMPED}, trigger: false, deliver: all}}],
    node: {{command: python3 small_nodes.py Behind --ros-args -p use_sim_time:=on,
           feed: {{/in: input.frame, /side: input.odom}},
           result: [{{topic: /out, type: {STAMPED}}}]}}"""
# As a launch file does: a parent that passes no parameters on, and outlives its nodes.
TWO_IN_A_ROW = f"""
    params: {{gain: 3.0}},
    node: {{feed: {{/in: input}}, result: {{topic: /out, type: {STAMPED}}}, command: [sh, -c,
      "python3 small_nodes.py Plain --ros-args -r /out:=/half -r __node:=first &
       python3 small_nodes.py Plain --ros-args -r /in:=/half & wait"]}}"""


@pytest.mark.parametrize("trait", ["Plain", "Lazy", "Managed"])
def test_a_node_has_its_parameters_and_answers_each_frame(trait):
    with hosted(node_keys(trait) + ", params: {gain: 1.5}") as node:
        answers = [node.run(point(x)) for x in range(20)]
    assert [(a.header.stamp.sec, a.point.x) for a in answers] == [
        (x + 1, 1.5 * x) for x in range(20)
    ]


def test_a_node_that_waits_while_it_loads_is_not_taken_for_one_that_never_subscribes():
    with hosted(node_keys("SlowStarting")) as node:
        assert node.run(point(4)).point.x == 1


def test_a_lifecycle_node_may_start_itself():
    with hosted(node_keys("SelfStarting")) as node:
        assert node.run(point(4)).point.x == 8


@pytest.mark.parametrize("trait", ["Detector", "Threaded"])
def test_results_with_no_stamp_go_to_their_frames_and_silence_is_none(trait):
    numbers = [0, *random.Random(1).choices(range(10), k=30)]
    with hosted(node_keys(trait, POINT)) as node:
        answers = [node.run(point(x, stamp=0)) for x in numbers]
    assert [each and each.x for each in answers] == [None if x % 2 else 2 * x for x in numbers]


def test_a_new_copy_waits_no_longer_on_silence_than_the_last_one_did():
    with hosted(node_keys("Detector", POINT)) as node:
        learnt = [node.outcome(point(x)) for x in (1, 2)]
        node.loop.call(node.pool.release, "it")
        fresh = node.outcome(point(3))
    assert (learnt[0].grace_seconds, fresh.cold, fresh.silent) == (0.25, True, True)
    assert fresh.grace_seconds < 0.25


def test_several_inputs_and_results_and_a_map_that_is_given_once():
    with hosted(MAPPER) as node:
        answers = [node.run({"frame": point(x), "map": point(100 * (x // 3))}) for x in range(6)]
    assert [each["out"].point.x for each in answers] == [0, 1, 2, 103, 104, 105]
    assert [each["maps"].point.x for each in answers] == [1, 1, 1, 2, 2, 2]


def test_a_node_that_is_a_frame_behind_gets_every_message_and_the_clock():
    with bare_stage(BEHIND) as stage:
        runs = [
            stage.run({"frame": point(x), "odom": [point(x)] * 40 * x}, clock_seconds=seconds)
            for x, seconds in enumerate((50.0, 60.0, 0.0, 0.0))
        ]
    results, lates, warnings = zip(*runs, strict=True)
    late = [(ago, each["out"].point.x, each["out"].point.y) for ((ago, each),) in lates[1:]]
    assert (results, late) == ((None,) * 4, [(1, 0, 50), (1, 40, 60), (1, 120, 3)])
    assert warnings[0].endswith("write 'params: {use_sim_time: true}'")


def test_frames_that_are_sent_ahead_keep_their_order_and_outlive_a_crash():
    with hosted(node_keys("Tracker")) as node:
        first = node.outcome(point(0))
        assert [each.point.x for each in node.run_all(map(point, (1, 2, 3)))] == [1, 3, 6]
        (process,) = psutil.Process(first.pid).children()
        process.suspend()
        lost, *later = node.run_all(map(point, (10, 20, 30)), meanwhile=process.kill)
    assert (lost, [each.point.x for each in later]) == (None, [20, 50])


def test_large_frames_reach_a_best_effort_node_whole():
    from sensor_msgs.msg import Image

    sizes = [(640, 480)] * 3
    if rmw.is_fast_dds():  # elsewhere, the kernel's buffers set the limit
        sizes += [(1920, 1080)] * 3 + [(3840, 2160)] * 2
    with hosted(node_keys("Checksum")) as node:
        for width, height in sizes:
            pixels = random.Random(width).randbytes(width * height * 3)
            assert node.run(Image(data=array.array("B", pixels))).point.x == zlib.crc32(pixels)


def test_copies_do_not_hear_each_other():
    with hosted(node_keys("Tracker")) as one, hosted(node_keys("Tracker")) as other:
        for each in (one, other):  # or the first would be unloaded while the second loads
            each.loop.call(each.pool.assign, {Copy("it"): 1})
        totals = [(one.run(point(x)).point.x, other.run(point(10)).point.x) for x in range(4)]
    assert totals == [(0, 10), (1, 20), (3, 30), (6, 40)]


def test_nodes_under_a_parent_get_parameters_late_and_are_restarted_if_one_dies():
    with hosted(TWO_IN_A_ROW) as node:
        first = node.outcome(point(1))
        assert "gain had to be set after the node had started" in first.warning
        assert node.run(point(2)).point.x == 18
        family = psutil.Process(first.pid).children(recursive=True)
        next(each for each in family if "__node:=first" in each.cmdline()).kill()
        lost = node.outcome(point(3))
        assert (lost.code, "a process of its command has ended" in lost.message) == (
            "worker_lost",
            True,
        )
        assert node.outcome(point(4)).code == "ok"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (node_keys("Plain", feed="/image"), "never subscribes to /image; it takes /in (geometry_"),
        (node_keys("Plain", POINT), f"publishes {STAMPED} on /out, not {POINT}; mend the type"),
        (node_keys("Plain", topic="/found"), "no publisher on /found; it publishes /out (geometry"),
        (node_keys("Managed") + ", params: {gain: 0.0}", "unconfigured, since it fails to config"),
        (node_keys("Plain") + ", params: {gian: 1.0}", "no parameter 'gian'; did you mean 'gain'"),
        (node_keys("Absent"), "exited with status 1; try it in a terminal. It printed: KeyError"),
    ],
    ids=["deaf", "other type", "other topic", "inactive", "misspelt parameter", "exits"],
)
def test_a_bad_set_up_is_told_with_its_cause(keys, words):
    with hosted(keys) as node:
        outcome = node.outcome(point(1))
    assert outcome.code == "unable"
    assert words in outcome.message


def test_a_node_that_takes_images_can_be_fed_from_a_compressed_topic():
    camera = "subscribe: {topic: image, type: sensor_msgs/msg/CompressedImage}"
    pixels = photograph()
    with hosted(f"{camera}, {node_keys('Checksum')}") as node:
        answer = node.run(compressed_message(pixels, "PNG", "rgb8; png compressed bgr8"))
    assert answer.point.x == zlib.crc32(pixels.tobytes())
