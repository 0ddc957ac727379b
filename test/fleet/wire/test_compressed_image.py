"""A CompressedImage where an Image is wanted."""

import struct
import zlib

import numpy as np
import pytest
from photographs import compressed_message, image_message, photograph

from roboalloc_ros import loads
from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import compressed_image, ros_data
from roboalloc_ros.fleet.workers.stages import with_images_decoded

pytestmark = pytest.mark.usefixtures("ros")

RGB = photograph()
DEPTH = RGB[:, :, 0].astype(np.uint16) * 300
METRES = DEPTH.astype(np.float32) / 1000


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
        (DEPTH, "png", DEPTH, "mono16"),
        (RGB, "8UC3; png compressed ", RGB[:, :, ::-1], "8UC3"),
        (RGB, "rgb8; png compressed rgb8", RGB[:, :, ::-1], "rgb8"),
        (RGB, "rgba8; png compressed bgr8", np.dstack([RGB, RGB[:, :, 0] | 255]), "rgba8"),
        (RGB, "rgb8; tiff compressed ", RGB[:, :, ::-1], "rgb8"),
        (METRES, "32FC1; tiff compressed ", METRES, "32FC1"),
    ],
)
def test_it_gets_the_encoding_that_it_had(pixels, words, expected, encoding):
    sent = compressed_message(pixels, "TIFF" if "tiff" in words else "PNG", words)
    assert as_image(sent) == image_message(expected, encoding)


@pytest.mark.parametrize(
    ("pixels", "how", "narrow", "wide"),
    [(RGB, "bgr8", "rgb8", "rgb16"), (RGB[:, :, 0], "mono8", "mono8", "mono16")],
)
def test_a_jpeg_of_16_bits_is_scaled_back(pixels, how, narrow, wide):
    sent = (
        compressed_message(pixels, "JPEG", f"{x}; jpeg compressed {how}") for x in (narrow, wide)
    )
    first, second = map(as_image, sent)
    expected = np.frombuffer(first.data, np.uint8).reshape(pixels.shape).astype("<u2") * 256
    assert second == image_message(expected, wide)


def test_a_png_keeps_16_bits_of_each_colour():
    def chunk(content):
        return (
            struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
        )

    pixels = RGB.astype("<u2") * 251
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels))
    chunks = b"IHDR" + struct.pack(">2I5B", 320, 240, 16, 2, 0, 0, 0), b"IDAT" + rows, b"IEND"
    sent = compressed_message(RGB, "PNG", "rgb16; png compressed bgr16")
    sent.data = bytes(sent.data[:8]) + b"".join(map(chunk, chunks))
    assert as_image(sent) == image_message(pixels, "rgb16")


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [("16UC1", np.uint16([[0, 3, 40001]])), ("32FC1", np.float32([[np.nan, 4, 0.0002]]))],
)
def test_compressed_depth_is_restored(encoding, expected):
    sent = compressed_message(np.uint16([[0, 3, 40001]]), "PNG", f"{encoding}; compressedDepth png")
    sent.data = struct.pack("<iff", 0, 8, 1) + bytes(sent.data)
    assert as_image(sent) == image_message(expected, encoding)


def test_what_cannot_be_decoded_says_why(monkeypatch):
    cut_short = compressed_message(RGB, "JPEG", "jpeg")
    del cut_short.data[3_000:]
    for message, why in (
        (cut_short, "is damaged"),
        (compressed_message(RGB, "GIF", "gif"), "no JPEG or PNG or TIFF"),
        (compressed_message(DEPTH, "PNG", "16UC1; compressedDepth rvl"), "format to png"),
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
