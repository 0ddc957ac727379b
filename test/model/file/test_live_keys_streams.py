"""The keys for streams, for every message, and for stopping a node."""

import pytest

from roboalloc_ros import ProblemError, dumps, loads
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.parts import Buffer

FILE = """
algorithms:
  slam:
    subscribe:
      - {topic: imu, type: a/msg/Imu, deliver: all, buffer: 3 s}
      - {topic: scan, type: a/msg/Scan, deliver: all, buffer: 20 MB}
    node:
      command: slam --map {state_folder}/map.db
      mode: stream
      stop_timeout: 8 s
      feed: {/imu: input.imu, /scan: input.scan}
      result: {topic: /pose, type: a/msg/Pose}
    publish: {topic: pose, type: a/msg/Pose}
  hear:
    run: m:hear
    subscribe: {topic: audio, type: a/msg/Audio, deliver: all}
"""


def test_they_read_back_as_they_were_written():
    problem = loads(FILE, live=True)
    slam = problem.algorithms["slam"]
    assert loads(dumps(problem), live=True) == problem
    assert [each.buffer for each in slam.subscribe] == [Buffer(seconds=3), Buffer(size=20e6)]
    assert (slam.state, slam.has_state_folder, slam.node.stop_timeout) == ("robot", True, 8)


def test_a_default_that_is_written_out_changes_no_digest():
    bare = FILE.replace("      mode: stream\n      stop_timeout: 8 s\n", "      mode: frames\n")
    bare = bare.replace("{state_folder}", ".").replace("Audio, deliver: all", "Audio")
    full = bare.replace("frames", "frames\n      stop_timeout: 5 s")
    full = full.replace("Audio", "Audio, deliver: newest, buffer: 10 s")
    texts = (bare, full, bare.replace("      mode: frames\n", ""))
    assert len({digest(loads(text, live=True)) for text in texts}) == 1


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("Audio, deliver: all", "Audio, deliver: al", "did you mean 'all'"),
        ("3 s", "3", "a time such as 10 s, or a size such as 20 MB"),
        ("3 s", "0 s", "buffer"),
        ("Imu, deliver: all", "Imu", "add 'deliver: all', or remove it"),
        ("buffer: 3 s", "max_age: 3 s", "bound their wait with 'buffer'"),
        ("mode: stream", "mode: steam", "did you mean 'stream'"),
        ("mode: stream", "mode: frames", "belongs to a copy with state"),
        ("stop_timeout: 8 s", "stop_timeout: 0 s", "stop_timeout"),
        ("stop_timeout: 8 s", "silence: 1 s", "a stream has no frames to wait for"),
        ("  slam:", "  slam:\n    state: fleet", "each robot needs its own copy"),
        ("m:hear", "m:hear\n    workers: 2", "would take its messages out of order"),
        ("algorithms:", "tasks: {t: {algorithms: [slam, hear]}}\nalgorithms:", "by itself"),
        ("algorithms:", "tasks: {t: {algorithms: slam, expires: 1 s}}\nalgorithms:", "no requests"),
        ("algorithms:", "tasks: {t: {algorithms: hear, rate: 2}}\nalgorithms:", "each message"),
    ],
)
def test_a_wrong_value_gets_the_remedy(right, wrong, message):
    with pytest.raises(ProblemError, match=message):
        loads(FILE.replace(right, wrong), live=True)
