"""Values that are made smaller for a link."""

import array
import random

import msgpack
import numpy as np
import pytest
from photographs import image_message, photograph

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire import codec, compression, jpeg, zstd
from roboalloc_ros.fleet.wire.pixels import Geometry

RGB = photograph()
GREY = RGB[:, :, 1]
ALPHA = np.random.default_rng(0).integers(0, 2, GREY.shape, np.uint8) * 255


def interleaved(*planes):
    return np.stack(planes, -1).reshape(len(planes[0]), -1)


def mosaic():
    pixels = GREY.copy()
    pixels[::2, ::2], pixels[1::2, 1::2] = RGB[::2, ::2, 0], RGB[1::2, 1::2, 2]
    return pixels


COLOURS = interleaved(RGB[:, ::2, 0], 255 - RGB[:, ::2, 2])
ROWS = {
    **dict.fromkeys(("rgb8", "bgr8", "8UC3"), RGB),
    **dict.fromkeys(("rgba8", "bgra8", "8UC4"), np.dstack([RGB, ALPHA])),
    **dict.fromkeys(("mono8", "8UC1"), GREY),
    **dict.fromkeys(("bayer_rggb8", "bayer_gbrg8"), mosaic()),
    **dict.fromkeys(("yuv422", "uyvy"), interleaved(COLOURS, GREY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), interleaved(GREY, COLOURS)),
    **dict.fromkeys(("nv12", "nv21"), np.vstack([GREY, COLOURS[::2]])),
}


def across(value, quality=90):
    """What arrives, and the share of its bytes that crossed."""
    blob = codec.encode(value)
    coded, has_jpeg = compression.shrink(blob, quality)
    return codec.decode(compression.restore(coded, len(blob), has_jpeg)), len(coded) / len(blob)


def difference(one, other):
    return np.abs(np.asarray(one, float) - np.asarray(other, float)).mean()


@pytest.mark.parametrize("seed", range(10))
def test_with_no_quality_no_byte_changes(seed):
    chance = random.Random(seed)
    blob = codec.encode([RGB, chance.randbytes(chance.randrange(9_000)), chance.random()])
    coded, has_jpeg = compression.shrink(blob)
    assert bytes(compression.restore(coded, len(blob), has_jpeg)) == blob


@pytest.mark.parametrize("padding", [0, 13])
@pytest.mark.parametrize("encoding", ROWS)
def test_an_image_keeps_all_but_fine_detail(ros, encoding, padding):
    rows = ROWS[encoding].reshape(len(ROWS[encoding]), -1)
    sent = image_message(np.pad(rows, ((0, 0), (0, padding)), constant_values=77), encoding)
    sent.height, sent.width = GREY.shape
    got, share = across({"left": sent})
    pixels = np.array(got["left"].data).reshape(len(rows), -1)
    assert share < 0.4
    assert 0 < difference(pixels[:, : rows.shape[1]], rows) < 3
    assert (pixels[:, rows.shape[1] :] == 77).all()
    if rows.shape[1] == 4 * sent.width:
        assert (pixels[:, 3 : rows.shape[1] : 4] == ALPHA).all()
    got["left"].data = sent.data
    assert got["left"] == sent


@pytest.mark.parametrize("pixels", [RGB, GREY, GREY[:, :, None], ROWS["rgba8"], RGB[:99, 1:134]])
def test_an_image_array_keeps_its_shape(pixels):
    got, share = across(pixels)
    assert (got.shape, got.dtype, share < 0.4) == (pixels.shape, np.uint8, True)
    assert 0 < difference(got, pixels) < 3


def test_a_lower_quality_is_smaller():
    assert across(RGB, 40)[1] < across(RGB, 90)[1] / 2


@pytest.mark.parametrize(
    "value",
    [
        GREY.astype(np.uint16),
        GREY.astype(np.float32),
        GREY.astype(np.int8),
        GREY > 100,
        RGB.reshape(-1, 3),
        RGB[:, :, :2],
        RGB.ravel(),
    ],
    ids=lambda value: f"{value.dtype}{value.shape}",
)
def test_other_arrays_stay_exact_beside_an_image(value):
    (image, got), _ = across([RGB, value])
    assert difference(image, RGB) > 0
    assert (got.dtype, got.tobytes()) == (value.dtype, value.tobytes())


def test_depth_point_clouds_and_images_whose_sizes_do_not_fit_stay_exact(ros):
    from sensor_msgs.msg import CompressedImage, PointCloud2

    data = array.array("B", RGB.tobytes())
    short, narrow = image_message(RGB, "rgb8"), image_message(RGB, "rgb8")
    short.height, narrow.step = short.height + 1, narrow.step - 3
    values = [
        *(
            image_message(ROWS["uyvy"], encoding)
            for encoding in ("16UC1", "mono16", "bayer_rggb16")
        ),
        image_message(ROWS["rgba8"], "32FC1"),
        PointCloud2(height=240, width=80, point_step=12, row_step=960, data=data),
        CompressedImage(format="png", data=data),
        short,
        narrow,
    ]
    assert across([RGB, values])[0][1] == values


def test_a_value_that_cannot_be_read_travels_as_it_is():
    blob = b"\xc1" * 5_000
    assert bytes(compression.restore(compression.shrink(blob, 90)[0], 5_000, False)) == blob


def test_a_value_cannot_decode_to_more_than_it_declares():
    with pytest.raises(PayloadError, match="larger than"):
        compression.restore(zstd.compress(bytes(50_000_000)), 1_000, False)
    flat = codec.encode([np.zeros((500, 500), np.uint8)] * 2)
    with pytest.raises(PayloadError, match="larger than its value"):
        compression.restore(compression.shrink(flat, 90)[0], 400_000, True)


def test_a_picture_larger_than_its_image_is_not_decoded():
    large = jpeg.encode(bytes(4_000_000), Geometry("mono8", 2_000, 2_000, 2_000), 90)
    forged = large._replace(geometry=Geometry("mono8", 400, 400, 400), size=160_000)
    coded = zstd.compress(msgpack.packb(msgpack.ExtType(100, msgpack.packb(forged))))
    with pytest.raises(PayloadError, match="picture of the wrong size"):
        compression.restore(coded, 200_000, True)


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_value_raises_nothing_but_a_payload_error(seed):
    chance, blob = random.Random(seed), codec.encode({"image": RGB[:40, :40]})
    inner = bytearray(zstd.decompress(compression.shrink(blob, 90)[0], 10**6))
    inner[chance.randrange(100)] = chance.randrange(256)
    try:
        restored = compression.restore(zstd.compress(inner), len(blob), True)
    except PayloadError:
        return
    assert len(restored) < 2 * len(blob)
