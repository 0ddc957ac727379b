"""What a node is given for a request."""

import pytest
from hosted import STAMPED, algorithm_of, point

from roboalloc_ros import loads
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.hosting.feeding import Feeding, Meal, clock_for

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


def listed(name):
    return f"{{topic: {name}, type: {STAMPED}, trigger: false, deliver: all}}"


def feeding_of(topics, feed, **kinds):
    node = f"node: {{command: any, feed: {feed}, result: {{topic: out, type: {STAMPED}}}}}"
    algorithm = algorithm_of(f"subscribe: {topics}, {node}")
    return Feeding(algorithm, {f"/{topic}": kind for topic, kind in kinds.items()})


def test_lists_come_before_the_frame_in_the_order_of_their_stamps(ros):
    topics = f"[{{topic: frame, type: {STAMPED}}}, {listed('a')}, {listed('b')}]"
    kinds = dict.fromkeys(("frame", "a", "b"), type(point(0)))
    feeding = feeding_of(topics, "{frame: input.frame, a: input.a, b: input.b}", **kinds)
    meal = feeding.meal([{"frame": point(9), "a": [point(1), point(3)], "b": [point(2)]}])
    assert [(t, m.point.x) for t, m in meal.series] == [("/a", 1), ("/b", 2), ("/a", 3)]
    assert (list(meal.frames), meal.background) == (["/frame"], {})
    assert feeding.meal([{"frame": point(9), "a": [], "b": []}]).series == []


def test_dots_reach_into_each_of_a_list_whose_last_is_the_frame_if_there_is_no_other(ros):
    feeding = feeding_of(listed("a"), "{a: input.point}", a=type(point(0).point))
    meal = feeding.meal([[point(1), point(2), point(3)]])
    assert ([m.x for _, m in meal.series], meal.frames["/a"].x) == ([1, 2], 3)


def test_the_clock_is_the_robots_or_else_the_frames_stamp():
    meal = Meal({}, {}, frozenset([3 * 10**9 + 7]))
    assert clock_for(meal, 1.5) == {"clock": {"sec": 1, "nanosec": 500_000_000}}
    assert clock_for(meal, 0.0) == {"clock": {"sec": 3, "nanosec": 7}}
    assert clock_for(Meal({}, {}), 0.0) is None
