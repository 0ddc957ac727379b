"""A CompressedImage where an Image is wanted."""

import numpy as np
import pytest
from photographs import compressed_message, image_message, photograph

from roboalloc_ros import loads
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import compressed_image, ros_data
from roboalloc_ros.fleet.workers.stages import with_images_decoded

pytestmark = pytest.mark.usefixtures("ros")

RGB = photograph()
DEPTH = RGB[:, :, 0].astype(np.uint16) * 200


def as_image(message):
    return ros_data.to_message(ros_data.interface(ros_data.IMAGE), message)


@pytest.mark.parametrize(
    ("pixels", "words", "expected", "encoding"),
    [
        (RGB, "png", RGB[:, :, ::-1], "bgr8"),
        (RGB, "rgb8; png compressed bgr8", RGB, "rgb8"),
        (RGB, "yuv422_yuy2; png compressed bgr8", RGB[:, :, ::-1], "bgr8"),
        (RGB[:, :, 0], "png", RGB[:, :, 0], "mono8"),
        (RGB[:, :, 0], "bayer_rggb8; png compressed ", RGB[:, :, 0], "bayer_rggb8"),
        (DEPTH, "16UC1; png compressed ", DEPTH, "16UC1"),
    ],
)
def test_it_gets_the_encoding_that_it_had(pixels, words, expected, encoding):
    assert as_image(compressed_message(pixels, "PNG", words)) == image_message(expected, encoding)


def test_what_cannot_be_decoded_says_why(monkeypatch):
    cut_short = compressed_message(RGB, "JPEG", "jpeg")
    del cut_short.data[3_000:]
    for message, why in (
        (cut_short, "is damaged"),
        (compressed_message(RGB, "GIF", "gif"), "no JPEG or PNG"),
        (compressed_message(DEPTH, "PNG", "16UC1; compressedDepth png"), "raw depth image"),
    ):
        with pytest.raises(PayloadError, match=why):
            as_image(message)
    monkeypatch.setattr(compressed_image, "MAX_PAYLOAD", 100_000)
    with pytest.raises(PayloadError, match="320 x 240 is over the limit"):
        as_image(compressed_message(RGB, "JPEG", "jpeg"))


def test_python_code_gets_an_image_only_from_topics_that_say_decode():
    kind = "type: sensor_msgs/msg/CompressedImage"
    topics = f"[{{topic: left, {kind}, decode: true}}, {{topic: right, {kind}}}]"
    problem = loads(f"algorithms: {{a: {{run: 'm:f', subscribe: {topics}}}}}", live=True)
    sent = compressed_message(RGB, "PNG", "rgb8; png")
    (given,) = with_images_decoded(problem.algorithms["a"], [{"left": sent, "right": sent}])
    assert given == {"left": image_message(RGB, "rgb8"), "right": sent}
