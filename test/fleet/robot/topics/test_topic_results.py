"""A result that cannot go out, or looks wrong, is told of."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.topics.topic_results import TopicResults
from roboalloc_ros.fleet.wire import codec

pytestmark = pytest.mark.usefixtures("ros")

FILE = """
algorithms:
  see:
    run: m:f
    publish: [{topic: depth, type: sensor_msgs/msg/Image}, {topic: count, type: std_msgs/msg/UInt8}]
"""


class Publishing:
    def __init__(self):
        self.time, self.sent = 0.0, []
        self._notices = Notices("pi", lambda: self.time)
        me = identify(loads(FILE, live=True), MachineSettings(machine="pi"))
        self._results = TopicResults(
            me, self._notices, lambda topic, _: self.sent.append(topic.topic)
        )

    def publish(self, depth=None, count=None):
        self.time += 1
        return self._results.publish(
            {"see": codec.encode({"depth": depth, "count": count})}, {"see": None}
        )

    def kinds(self):
        return [each.kind for each in self._notices.findings()]


def test_a_refused_result_holds_up_no_other_and_is_forgotten_soon_after_a_good_one():
    robot = Publishing()
    assert (robot.publish({"hight": 1}, 1), robot.sent) == (False, ["count"])
    assert (robot.publish({}, 1), robot.kinds()) == (True, ["result_refused"])
    robot.time += 5
    assert robot.kinds() == []


def test_a_message_whose_own_field_is_out_of_range_is_refused():
    from sensor_msgs.msg import Image

    robot, image = Publishing(), Image()
    image._height = -1
    assert (robot.publish(image), set(robot.kinds())) == (False, {"result_refused"})


def test_an_image_that_rclpy_has_cut_to_bytes_is_told_of():
    from sensor_msgs.msg import Image

    robot = Publishing()
    assert robot.publish(Image(height=1, width=2, step=4, encoding="16UC1", data=[200, 90]))
    assert (robot.sent, robot.kinds()) == (["depth"], ["result_malformed"])


def test_a_topic_that_has_never_had_a_result_is_told_of_until_it_has():
    robot = Publishing()
    for _ in range(50):
        robot.publish(count=1)
    assert robot.kinds() == ["result_empty"]
    robot.publish({})
    for _ in range(100):
        robot.publish()
    assert robot.kinds() == []
