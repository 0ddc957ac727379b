"""What a node is given for a request."""

import pytest
from hosted import point

from roboalloc_ros import loads
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.hosting.feeding import Feeding

PROBLEM = """
algorithms:
  it:
    subscribe:
      - {topic: image, type: sensor_msgs/msg/Image}
      - {topic: info, type: sensor_msgs/msg/CameraInfo, qos: latched, trigger: false}
    node:
      command: any
      feed: {image: input.image, /info: input.info}
      result: {topic: out, type: std_msgs/msg/Empty}
"""


@pytest.fixture
def meal(ros):
    from sensor_msgs.msg import CameraInfo, Image

    algorithm = loads(PROBLEM, live=True).algorithms["it"]
    feeding = Feeding(algorithm, {"/image": Image, "/info": CameraInfo})

    def make(stamp, width=1, image=...):
        image = Image(header=point(0, stamp).header) if image is ... else image
        given = feeding.meal([{"image": image, "info": CameraInfo(width=width)}])
        return [{topic: m.header.stamp.sec for topic, m in each.items()} for each in given[:2]]

    return make


def test_a_calibration_comes_first_when_it_is_new_and_always_has_the_frames_stamp(meal):
    assert meal(1) == [{"/info": 1}, {"/image": 1}]
    assert meal(2) == [{}, {"/image": 2, "/info": 2}]
    assert meal(3, width=2) == [{"/info": 3}, {"/image": 3}]


def test_no_frame_is_nothing_to_feed(meal):
    assert meal(1, image=None) == [{}, {}]


def test_a_message_of_another_type_is_refused(meal):
    with pytest.raises(PayloadError, match="takes a sensor_msgs/msg/Image on /image, not a geom"):
        meal(1, image=point(1))


def test_of_two_triggers_only_a_true_repeat_is_left_out(ros):
    both = PROBLEM.replace(", qos: latched, trigger: false", "")
    kinds = dict.fromkeys(("/image", "/info"), type(point(0)))
    feeding = Feeding(loads(both, live=True).algorithms["it"], kinds)
    requests = [(point(1), point(1)), (point(2), point(1)), (point(3), point(9, stamp=2))]
    fed = [sorted(feeding.meal([{"image": a, "info": b}]).frames) for a, b in requests]
    assert fed == [["/image", "/info"], ["/image"], ["/image", "/info"]]
