"""Topics that would be the same for every robot, or that could never be used."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.robot.requests.pipeline import pipelines_of
from roboalloc_ros.fleet.robot.topics.declared import doubt_about_triggers, doubts_about_names

TWO = "machines: {a: {tier: robot}, b: {tier: robot}}"
TWIST, GRID = "type: geometry_msgs/msg/Twist", "type: nav_msgs/msg/OccupancyGrid"


@pytest.mark.parametrize(
    ("machines", "keys", "words"),
    [
        (TWO, f"publish: {{topic: /cmd_vel, {TWIST}}}", "publishes on the same /cmd_vel"),
        ("", f"subscribe: {{topic: /odom, {TWIST}, trigger: false}}", "reads the same /odom"),
        (TWO, f"publish: {{topic: cmd_vel, {TWIST}}}", ""),
        (TWO, f"publish: {{topic: '/{{robot}}/cmd_vel', {TWIST}}}", ""),
        (TWO, f"subscribe: {{topic: /map, {GRID}, trigger: false}}", ""),
        ("machines: {a: {tier: robot}}", f"publish: {{topic: /cmd_vel, {TWIST}}}", ""),
    ],
)
def test_an_absolute_topic_is_doubted_where_several_robots_may_use_it(machines, keys, words):
    problem = loads(f"{machines}\nalgorithms: {{go: {{run: 'm:f', {keys}}}}}", live=True)
    assert [words in each for each in doubts_about_names(problem)] == [True] * bool(words)


@pytest.mark.parametrize(
    ("keys", "is_doubted"),
    [
        (f"publish: {{topic: out, {TWIST}}}", True),
        (f"subscribe: {{topic: in, {TWIST}, trigger: false}}", True),
        (f"subscribe: {{topic: in, {TWIST}}}", False),
        ("", False),
    ],
)
def test_topics_with_no_trigger_among_them_are_doubted(keys, is_doubted):
    problem = loads(f"algorithms: {{go: {{run: 'm:f', {keys}}}}}", live=True)
    me = identify(problem, MachineSettings(machine="a"))
    assert bool(doubt_about_triggers(me, *pipelines_of(me))) == is_doubted
