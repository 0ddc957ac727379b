import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.recordings.bag_topics import match_topics
from roboalloc_ros.model.parts import Topic

IMAGE = "sensor_msgs/msg/Image"


def matched(name, recorded, **remaps):
    types = {x: "sensor_msgs/msg/CompressedImage" if "jpeg" in x else IMAGE for x in recorded}
    found, faults = match_topics({name: Topic(name, IMAGE)}, types, remaps)
    return found.get(name) or faults[0]


@pytest.mark.parametrize(
    ("name", "recorded", "words"),
    [
        ("cam/image", ["/pi1/cam/image", "/pi1/webcam/image"], "/pi1/cam/image"),
        ("image", ["/depth/image", "/image"], "/image"),
        ("/{robot}/image", ["/pi1/image", "/pi1/depth/image"], "/pi1/image"),
        ("/image", ["/pi1/image"], "the bag has no /image; choose with --remap, such as /image:="),
        ("image", ["/a/image", "/b/image"], "the bag has image more than once: /a/image, /b/image"),
        ("jpeg", ["/jpeg"], "in the bag /jpeg is a sensor_msgs/msg/CompressedImage, and not a"),
        ("image", ["/jpeg"], f"the bag has no image, nor any other {IMAGE}"),
    ],
)
def test_a_topic_is_found_in_any_one_namespace(name, recorded, words):
    assert matched(name, recorded).startswith(words)


def test_a_remap_chooses_and_a_wrong_one_is_refused():
    assert matched("image", ["/a/image", "/b/image"], image="/b/image") == "/b/image"
    for remaps, words in (({"imag": "/a"}, "nothing subscribes"), ({"image": "/b"}, "has no /b")):
        with pytest.raises(ProblemError, match=words):
            matched("image", ["/a"], **remaps)
