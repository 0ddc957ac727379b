"""What is told of a stream node, by the messages that go in and come out."""

import struct

import pytest
from hosted import STAMPED, algorithm_of, point

from roboalloc_ros.fleet.hosting.stream_signs import StreamSigns

pytestmark = pytest.mark.usefixtures("ros")


def warning_after(answers, deliver="newest"):
    """200 frames in 40 s. `answers` gives the stamps of what is published for a frame's stamp."""
    keys = f"""subscribe: {{topic: scan, type: {STAMPED}, deliver: {deliver}}},
        node: {{command: any, mode: stream, feed: {{/in: input}},
               result: {{topic: /out, type: {STAMPED}}}}}"""
    stamp, kind = 0, type(point(0))
    signs = StreamSigns(algorithm_of(keys), lambda: stamp / 5)
    for stamp in range(1, 201):
        signs.note_fed(kind, struct.pack("<4xiI", stamp, 0))
        for answer in answers(stamp):
            signs.note_published("/out", kind, struct.pack("<4xiI", answer, 0))
    return signs.warning()


def test_a_node_that_answers_each_frame_once_with_its_stamp_is_told_to_take_frames():
    assert "'mode: frames' would suit it better" in warning_after(lambda stamp: [stamp])
    assert warning_after(lambda stamp: [stamp], deliver="all") == ""


@pytest.mark.parametrize(
    "answers",
    [lambda s: [s] * (1 + (s == 9)), lambda s: [s] * (s % 2), lambda s: [s + 999], lambda s: [0]],
    ids=["twice", "now and then", "own stamps", "no stamps"],
)
def test_any_other_is_left_as_it_is(answers):
    assert warning_after(answers) == ""


def test_a_node_that_is_fed_and_publishes_nothing_is_told():
    assert "has published no result" in warning_after(lambda stamp: [])
