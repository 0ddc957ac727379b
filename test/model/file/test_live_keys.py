"""The keys for nodes, actions and a robot's topics."""

import pytest

from roboalloc_ros import ProblemError, dumps, loads

FILE = """
sync: 20 ms
algorithms:
  tags:
    state: robot
    subscribe:
      - {name: image, topic: image_raw, type: sensor_msgs/msg/Image}
      - {topic: camera/info, type: sensor_msgs/msg/CameraInfo, qos: latched, trigger: false,
         max_age: 1 h}
    node:
      command: ros2 run tags tags
      feed: {/image: input.image, info: input.info}
      result: [{topic: /poses, type: a/msg/B}, {name: ids, topic: /markers, type: a/msg/C}]
      silence: 200 ms
    publish: [{topic: poses, type: a/msg/B}, {name: ids, topic: seen, type: a/msg/C, qos: latched}]
  plan:
    after: tags
    action: {name: /plan, type: a/action/Plan, command: planner, request: {goal: tags.poses}}
"""


@pytest.mark.parametrize(("sync", "seconds"), [("20 ms", 0.02), ("exact", 0)])
def test_they_read_back_as_they_were_written(sync, seconds):
    problem = loads(FILE.replace("20 ms", sync), live=True)
    assert loads(dumps(problem), live=True) == problem
    assert (problem.sync, problem.algorithms["tags"].node.silence) == (seconds, 0.2)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("sync: 20 ms", "sync: true", "or exact"),
        ("/image: input.image", "/image: input", "'subscribe' is a list; write input.image"),
        ("input.image", "input.imgae", "did you mean 'image'"),
        ("info: input.info", "/poses: input.info", "is a result too"),
        ("name: image,", "name: info,", "two topics are called 'info'"),
        ("name: ids, topic: seen", "topic: seen", "unknown result 'seen'"),
        ("qos: latched}", "max_age: 1 s}", "max_age"),
        ("a/action/Plan", "a/srv/Plan", "write package/action/Type"),
        ("goal: tags.poses", "goal: poses", "neither 'input' nor in 'after'"),
        ("state: robot", "run: 'a:b'", "'run' and 'node' exclude each other"),
        ("200 ms", "0 ms", "no time above 0"),
    ],
)
def test_a_wrong_value_gets_the_remedy(right, wrong, message):
    with pytest.raises(ProblemError, match=message):
        loads(FILE.replace(right, wrong), live=True)
