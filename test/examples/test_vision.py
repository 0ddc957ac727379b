"""The vision example, as far as it goes without its model."""

import itertools

import numpy as np
import pytest
from photographs import image_message, photograph
from PIL import Image

from roboalloc_ros import loads
from roboalloc_ros.examples.vision import fleet, footage
from roboalloc_ros.examples.vision.classifier import picture_of

RGB = photograph()


def as_yuyv():
    luma, blue, red = np.moveaxis(np.asarray(Image.fromarray(RGB).convert("YCbCr")), 2, 0)
    return np.dstack([luma, np.dstack([blue[:, ::2], red[:, ::2]]).reshape(luma.shape)])


@pytest.mark.parametrize(
    ("pixels", "encoding"), [(RGB, "rgb8"), (RGB[:, :, ::-1], "bgr8"), (as_yuyv(), "yuv422_yuy2")]
)
def test_the_model_sees_true_colours(ros, pixels, encoding):
    seen = np.asarray(picture_of(image_message(pixels, encoding)), float)
    assert np.abs(seen - RGB).mean() < 2


def test_a_depth_image_is_refused(ros):
    with pytest.raises(ValueError, match="16UC1"):
        picture_of(image_message(RGB[:, :, 0].astype(np.uint16), "16UC1"))


def test_the_photographs_make_frames_that_differ():
    one, other = itertools.islice(footage.frames(None), 2)
    assert one.shape == other.shape == (480, 640, 3)
    assert (one != other).any()


@pytest.mark.parametrize(("topic", "decode"), [("cam/image", False), ("/cam/compressed", True)])
def test_the_users_choices_make_a_file_that_loads(topic, decode):
    (algorithm,) = loads(fleet.problem_text("a/model", topic), live=True).algorithms.values()
    assert (algorithm.subscribe.topic[:5], algorithm.subscribe.decode) == ("/cam/", decode)
    assert algorithm.params["model"] == "a/model"
    assert (algorithm.batch, algorithm.variants) == (1, {})


def test_two_models_are_variants_that_take_batches():
    text = fleet.problem_text("a/large", threads=2, small_model="a/small", batches=True)
    runnables = loads(text, live=True).runnables.values()
    assert [(x.params["model"], x.params["threads"], x.batch) for x in runnables] == [
        ("a/large", 2, 8),
        ("a/small", 2, 8),
    ]
