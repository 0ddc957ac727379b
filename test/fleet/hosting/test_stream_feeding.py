"""What a stream node is given for one message of a source."""

import pytest
from hosted import STAMPED, point
from photographs import compressed_message, photograph

from roboalloc_ros import loads
from roboalloc_ros.fleet.hosting.stream_feeding import StreamFeeding

PROBLEM = f"""
algorithms:
  first: {{run: "any:thing", subscribe: {{topic: other, type: {STAMPED}}}}}
  it:
    after: [first]
    subscribe:
      - {{topic: pose, type: {STAMPED}}}
      - {{topic: image, type: sensor_msgs/msg/CompressedImage}}
    node:
      command: any
      mode: stream
      feed: {{whole: input.pose, part: input.pose.point, image: input.image, found: first.best}}
      result: {{topic: out, type: {STAMPED}}}
"""


@pytest.fixture
def feeding(ros):
    from geometry_msgs.msg import Point, PointStamped
    from sensor_msgs.msg import Image

    kinds = {"/whole": PointStamped, "/part": Point, "/image": Image, "/found": Point}
    algorithm = loads(PROBLEM, live=True).algorithms["it"]
    return StreamFeeding(algorithm, kinds, lambda data, kind: point(int(data)))


def test_bytes_pass_unread_to_a_topic_that_takes_them_whole(feeding):
    assert dict(feeding.messages("pose", b"4")) == {"/whole": b"4", "/part": point(4).point}


def test_a_compressed_image_is_decoded_for_a_node_that_takes_images(feeding):
    pixels = photograph()
    given = compressed_message(pixels, "PNG", "rgb8; png compressed bgr8")
    assert bytes(dict(feeding.messages("image", given))["/image"].data) == pixels.tobytes()


def test_an_earlier_algorithms_result_is_picked_from_and_none_is_not_fed(feeding):
    assert dict(feeding.messages("first", {"best": {"x": 4}})) == {"/found": point(4).point}
    assert list(feeding.messages("first", None)) == []
