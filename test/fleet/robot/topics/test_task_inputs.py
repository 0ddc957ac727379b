"""Which of a robot's messages make a request, and what is said when none do."""

import pytest
from hosted import STAMPED, point

from roboalloc_ros import ProblemError, loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.pipeline import pipelines_of
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.composed import fresh_bytes

pytestmark = pytest.mark.usefixtures("ros")

FRAME = f"{{topic: camera/frame, type: {STAMPED}}}"


class Robot:
    def __init__(self, top="", **subscribe):
        lines = [f"  {name}: {{run: 'm:f', subscribe: {each}}}" for name, each in subscribe.items()]
        problem = loads("\n".join([top, "algorithms:", *lines]), live=True)
        self.time = 0.0
        self._notices = Notices("pi", lambda: self.time)
        me = identify(problem, MachineSettings(machine="pi"))
        self._inputs = TaskInputs(me, *pipelines_of(me), lambda: self.time, self._notices)

    def hear(self, topic, message, stamp=0):
        """The inputs of the request that this starts, if any."""
        trigger = self._inputs.receive(topic, lambda: message, stamp)
        if not (trigger and self._inputs.are_complete()):
            return None
        self.blobs = self._inputs.take(trigger).inputs
        return {name: codec.decode(blob) for name, blob in self.blobs.items()}

    def told(self):
        return [each.message for each in self._notices.findings()]


def with_other(keys, kind=STAMPED):
    return Robot(it=f"[{FRAME}, {{topic: other, type: {kind}, trigger: false, {keys}}}]")


def test_a_list_is_a_dict_by_name_and_waits_for_all_its_topics():
    robot = with_other("name: pose")
    assert [robot.hear("camera/frame", point(1)), robot.hear("other", point(2))] == [None, None]
    assert robot.hear("camera/frame", point(3)) == {"it": {"frame": point(3), "pose": point(2)}}


def test_sync_pairs_the_topics_of_different_algorithms():
    robot = Robot("sync: exact", colour=FRAME, depth=f"{{topic: depth, type: {STAMPED}}}")
    assert [robot.hear("camera/frame", point(x), x) for x in (1, 2, 3)] == [None] * 3
    assert robot.hear("depth", point(2), 2) == {"colour": point(2), "depth": point(2)}


def test_sync_says_when_it_has_nothing_to_pair():
    depth = f"{{topic: depth, type: {STAMPED}, trigger: false}}"
    robot = Robot("sync: exact", colour=FRAME, depth=depth)
    robot.hear("depth", point(1))
    assert robot.hear("camera/frame", point(2))
    assert "'sync' pairs nothing" in robot.told()[0]


def test_sync_refuses_a_trigger_with_no_header():
    with pytest.raises(ProblemError, match="count has no header, so it cannot be paired"):
        Robot("sync: 20 ms", it=f"[{FRAME}, {{topic: count, type: std_msgs/msg/UInt32}}]")


def test_a_message_over_its_max_age_is_not_used_and_that_is_told():
    robot = with_other("max_age: 500 ms")
    robot.hear("other", point(1))
    served = []
    for robot.time in (0.4, 0.6, 3.0):
        served.append(bool(robot.hear("camera/frame", point(2))))
    assert served == [True, False, False]
    assert robot.told() == [
        "no request can start: the last message on other is over its max_age of 500 ms"
    ]
    robot.hear("other", point(3))
    assert robot.hear("camera/frame", point(4))["it"]["other"] == point(3)


def test_with_no_max_age_a_topic_that_stops_is_used_and_told():
    robot = with_other("name: other")
    for robot.time in (0.0, 0.1, 0.2, 0.3, 0.4):
        robot.hear("other", point(1))
    robot.time = 5.0
    assert robot.hear("camera/frame", point(2))
    assert "other has fallen silent" in robot.told()[0]


def test_a_topic_that_never_comes_is_told_with_the_remedy():
    robot = with_other("name: other")
    for robot.time in (0.0, 3.0):
        robot.hear("camera/frame", point(2))
    assert "nothing has come on other" in robot.told()[0]
    assert "'qos: latched'" in robot.told()[0]


def test_a_large_input_counts_for_the_link_only_when_it_has_changed():
    from std_msgs.msg import String

    robot, sizes = with_other("qos: latched", "std_msgs/msg/String"), []
    for letter in ("a", None, "a", "b", None):
        if letter:
            robot.hear("other", String(data=letter * 9000))
        last = robot.hear("camera/frame", point(1))["it"]["other"].data[0]
        sizes.append((last, fresh_bytes(robot.blobs["it"]) > 9000))
    assert sizes == [("a", True), ("a", False), ("a", False), ("b", True), ("b", False)]


class Transforms(dict):
    """As a TFMessage, whose package the ROS wheels lack."""

    transforms = property(
        lambda self: self.get("transforms", []), lambda self, new: self.update(transforms=new)
    )


def test_tf_has_the_latest_transform_of_every_frame_within_max_age():
    from geometry_msgs.msg import TransformStamped

    def transforms():
        tf = robot.hear("camera/frame", point(0))["it"]["other"]
        return {each.child_frame_id: each.header.stamp.sec for each in tf["transforms"]}

    robot = with_other("max_age: 10 s", "tf2_msgs/msg/TFMessage")
    for robot.time, frame in ((1, "base"), (2, "arm"), (3, "base")):
        moved = TransformStamped(header=point(0, robot.time).header, child_frame_id=frame)
        robot.hear("other", Transforms(transforms=[moved]))
    assert transforms() == {"base": 3, "arm": 2}
    robot.time = 12.5
    robot.hear("other", Transforms())
    assert transforms() == {"base": 3}
