"""The keys for coding, and for standbys."""

import pytest
from loaded_problems import camera_fleet

from roboalloc_ros import ProblemError, dumps, loads
from roboalloc_ros.model.file import digest

TOPIC = "subscribe: {topic: a, type: sensor_msgs/msg/%s, decode: true}"


@pytest.mark.parametrize(
    "keys",
    [
        "compress: JPEG",
        "compress: {quality: 70}",
        "coded: {input: {size: 1 kB, encode: {robot: 2 ms}, decode: 1 ms}, output: {size: 0}}",
        "standby: anywhere",
        TOPIC % "CompressedImage",
    ],
)
def test_they_read_back_as_they_were_written_and_change_the_digest(keys):
    problem = camera_fleet(detect=keys, top="standby: off\nrecovery: 2 s")
    assert loads(dumps(problem)) == problem
    assert digest(problem) != digest(camera_fleet(top="standby: off\nrecovery: 2 s"))


def test_jpeg_alone_means_a_quality_of_90():
    spelt_out = camera_fleet(detect="compress: {format: jpeg, quality: 90}")
    assert camera_fleet(detect="compress: jpeg") == spelt_out


@pytest.mark.parametrize("word", ["off", "false", "No", "none"])
def test_standbys_can_be_turned_off_in_the_usual_words(word):
    problems = [camera_fleet(top=f"standby: {word}", detect=own) for own in ("", "standby: true")]
    assert [each.standby_of("detect") for each in problems] == ["off", "servers"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("compress: jpg", "did you mean 'jpeg'"),
        ("compress: {quality: 101}", "1 to 100"),
        ("coded: {input: {encode: 1 ms}}", "'size' is missing"),
        ("coded: {input: {size: 1, decode: {fgo: 1 ms}}}", "did you mean 'fog'"),
        ("standby: server", "did you mean 'servers'"),
        (TOPIC % "Image", "only a sensor_msgs/msg/CompressedImage"),
    ],
)
def test_a_wrong_value_gets_the_remedy(keys, message):
    with pytest.raises(ProblemError, match=message):
        camera_fleet(detect=keys)
