"""The file that `init --from` writes is one that a fleet takes."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.first_file import Offer, Survey, first_file

IMAGE, INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"
POSES = Offer("/poses", "geometry_msgs/msg/PoseArray")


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
