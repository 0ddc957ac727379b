"""The file that `init --from` writes is one that a fleet takes."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.first_file import first_file
from roboalloc_ros.fleet.hosting.offers import Offer, Survey

IMAGE, INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"
POSES = Offer("/poses", "geometry_msgs/msg/PoseArray")
CAMERA, SCAN = (
    Offer("/image", IMAGE, "sensor"),
    Offer("/scan", "sensor_msgs/msg/LaserScan", "sensor"),
)
TF = Offer("/tf", "tf2_msgs/msg/TFMessage")
STATIC_TF = Offer("/tf_static", TF.type, "latched")
ODOMETRY = Offer("/odom", "nav_msgs/msg/Odometry")
MAP = Offer("/map", "nav_msgs/msg/OccupancyGrid", "latched")
TEXT = Offer("/text", "std_msgs/msg/String")


def written(taken, published):
    text = first_file(["it"], Survey(taken, published))
    return text, loads(text, live=True).algorithms["it"]


def test_colour_and_depth_are_paired_and_a_debugging_image_is_left_out():
    taken = [Offer("/rgb/image", IMAGE, "sensor"), Offer("/depth/image", IMAGE), Offer("/k", INFO)]
    text = first_file(
        ["ros2", "launch", "p", "tags.launch.py"], Survey(taken, [POSES, Offer("/drawn", IMAGE)])
    )
    problem = loads(text, live=True)
    tags = problem.algorithms["tags"]
    assert (problem.sync, tags.state, tags.node.result.topic) == (0, "robot", "/poses")
    assert [(each.key, each.qos, each.trigger) for each in tags.subscribe] == [
        ("rgb_image", "sensor", True),
        ("depth_image", "reliable", True),
        ("k", "reliable", False),
    ]
    assert tags.node.feed["/depth/image"] == "input.depth_image"
    assert "# It also publishes /drawn" in text


@pytest.mark.parametrize(
    ("survey", "key", "fields"),
    [
        (Survey(actions=[Offer("/count", "roboalloc/action/ExampleCount")]), "action", "up_to"),
        (Survey(services=[Offer("/set", "std_srvs/srv/SetBool")]), "service", "data"),
    ],
)
def test_a_call_takes_each_field_from_the_input(ros, survey, key, fields):
    command = ["python3", "my node.py", "--size", "2"]
    called = getattr(loads(first_file(command, survey), live=True).algorithms["my_node"], key)
    assert (list(called.command), called.request[fields]) == (command, f"input.{fields}")


def test_a_node_that_only_publishes_is_refused():
    with pytest.raises(FleetError, match="it takes nothing, and publishes /poses"):
        first_file(["talker"], Survey(published=[POSES]))


def test_a_topic_between_the_commands_own_nodes_is_no_input_but_tf_is():
    mono, tf = Offer("/mono", IMAGE), Offer("/tf", "tf2_msgs/msg/TFMessage")
    text = first_file(["both"], Survey([Offer("/raw", IMAGE), mono, tf], [mono, tf, POSES]))
    assert list(loads(text, live=True).algorithms["both"].node.feed) == ["/raw", "/tf"]


def test_a_mapper_is_a_stream_that_is_fed_all_it_needs():
    _, it = written(
        [CAMERA, MAP, ODOMETRY, SCAN, TF, STATIC_TF], [MAP._replace(qos="reliable"), TF]
    )
    assert [(each.topic, each.qos, each.deliver) for each in it.subscribe] == [
        ("image", "sensor", "newest"),
        ("odom", "reliable", "all"),
        ("scan", "sensor", "all"),
        ("/tf", "reliable", "all"),
        ("/tf_static", "latched", "newest"),
    ]
    assert [(x.topic, x.qos) for x in it.publish] == [("map", "latched"), ("/tf", "reliable")]


@pytest.mark.parametrize(
    ("taken", "published", "why"),
    [
        (
            [Offer("/audio", "std_msgs/msg/Int16MultiArray")],
            [TEXT],
            "needs every message of /audio",
        ),
        ([CAMERA, Offer("/imu", "sensor_msgs/msg/Imu")], [POSES], "needs every message of /imu"),
        ([CAMERA, SCAN], [POSES], "takes /image and /scan, each at its own rate"),
        ([CAMERA], [TEXT._replace(comes_unfed=True)], "publishes /text without being fed"),
        ([SCAN], [MAP], "keeps a map, on /map"),
        ([SCAN], [POSES, TF], "publishes tf"),
    ],
)
def test_it_says_why_a_node_is_a_stream(taken, published, why):
    text, it = written(taken, published)
    assert (it.node.mode, f"# It {why}." in text, "sync" in text) == ("stream", True, False)


@pytest.mark.parametrize(
    ("taken", "published"),
    [
        ([CAMERA], [POSES, TEXT._replace(comes_unfed=True)]),
        ([CAMERA, Offer("/k", INFO)], [POSES, TF]),
        ([SCAN, TF, STATIC_TF], [POSES, STATIC_TF]),
    ],
    ids=["a heartbeat", "markers as tf", "it looks up tf"],
)
def test_a_node_with_a_result_for_each_frame_is_no_stream(taken, published):
    text, it = written(taken, published)
    assert (it.node.mode, "topic: tf" in text) == ("frames", False)
