"""When a node that takes frames is told to be a stream."""

import pytest
from hosted import STAMPED, algorithm_of

from roboalloc_ros.fleet.hosting.frame_signs import FrameSigns


def signs_of(state="robot", odom=""):
    keys = f"""state: {state},
        subscribe: [{{topic: scan, type: {STAMPED}}},
                    {{topic: odom, type: {STAMPED}, trigger: false, {odom}}}],
        node: {{command: any, feed: {{/scan: input.scan, /odom: input.odom}},
               result: {{topic: /out, type: {STAMPED}}}}}"""
    return FrameSigns(algorithm_of(keys), is_followed=False)


@pytest.mark.parametrize(
    ("options", "every", "is_told"),
    [
        ({}, 1, True),
        ({}, 2, False),
        ({"state": "none"}, 1, False),
        ({"odom": "deliver: all"}, 1, False),
        ({"odom": "qos: latched"}, 1, False),
    ],
)
def test_an_input_that_is_faster_than_the_frames(options, every, is_told):
    signs = signs_of(**options)
    for number in range(100):
        signs.note_frame([] if number % every else ["/odom"])
    assert ("/odom has a new message for every frame" in signs.take_warning()) == is_told


@pytest.mark.parametrize("state", ["none", "robot", "fleet"])
def test_a_state_that_is_set_is_not_advised(state):
    signs = signs_of(state)
    signs.note_shared("/out")
    warning = signs.take_warning()
    assert ("was dropped" in warning, "'state" in warning) == (True, False)
    assert signs.take_warning() == ""
