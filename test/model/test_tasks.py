"""Which tasks a file has, what may be said of them, and that they are written back."""

from dataclasses import replace

import pytest
from task_problems import three_tasks, three_tasks_text

from roboalloc_ros import ProblemError, Task, dumps, loads
from roboalloc_ros.model.file import digest, load_with_warnings


def live(top="", **algorithms):
    lines = (f"  {name}: {{run: 'm:f', {keys}}}" for name, keys in algorithms.items())
    return loads("\n".join([top, "algorithms:", *lines]), live=True)


def on(topic, keys=""):
    return f"subscribe: {{topic: {topic}, type: std_msgs/msg/String, {keys}}}"


def members(tasks):
    return {name: set(task.algorithms) for name, task in tasks.items()}


def test_algorithms_belong_together_by_after_or_by_a_trigger():
    problem = live(detect=on("cam"), track="after: detect", look=on("cam"), slam=on("scan"))
    assert members(problem.live_tasks) == {"look": {"detect", "track", "look"}, "slam": {"slam"}}
    assert len(problem.planned_tasks) == 1


def test_sync_or_a_group_with_no_trigger_keeps_the_file_one_task():
    assert len(live("sync: 20 ms", detect=on("cam"), slam=on("scan")).live_tasks) == 1
    assert len(live(detect=on("cam"), slam=on("scan", "trigger: false")).live_tasks) == 1


def test_what_no_task_names_groups_itself_and_may_follow():
    top = "tasks: {quick: {algorithms: detect}}"
    problem = live(top, detect=on("cam"), tell="after: detect", slam=on("scan"))
    expected = {"quick": {"detect"}, "tell": {"tell"}, "slam": {"slam"}}
    assert members(problem.live_tasks) == members(problem.planned_tasks) == expected
    assert problem.waited_for["tell"] == ()


def test_a_group_never_takes_a_declared_name():
    problem = live("tasks: {slam: {algorithms: detect}}", detect=on("cam"), slam=on("scan"))
    assert members(problem.live_tasks) == {"slam": {"detect"}, "slam_": {"slam"}}


def test_a_map_by_task_makes_planning_use_the_live_tasks():
    top = "machines: {pi: {tier: robot, rate: {slam: 10 Hz}}}"
    problem = live(top, detect=on("cam"), slam=on("scan"))
    assert set(problem.planned_tasks) == {"detect", "slam"}
    assert problem.is_under_load


@pytest.mark.parametrize(
    ("robot", "own", "expected"),
    [(30, None, 30), (30, 2, 2), ({"t": 5}, 2, 5), ({"t": 0}, 2, 0), ({}, 2, 2), ({}, None, None)],
)
def test_a_robots_entry_comes_before_the_tasks_rate_and_that_before_its_own(robot, own, expected):
    machine = replace(three_tasks().machines["pi1"], rate=robot)
    assert machine.rate_of(Task("t", ("a",), rate=own)) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[scan]", "[scan, detect]", "'detect' is in the task 'obstacles' too"),
        ("[scan]", "[scna]", "unknown algorithm 'scna'; did you mean 'scan'"),
        ("[scan]", "[]", "list at least one"),
        ("priority: 1", "priority: high", "not a whole number"),
        ("priority: 1", "expires: 0", "too small"),
        ("rate: 30 Hz", "rate: {maping: 3}", "pi1.rate.maping: unknown task .* mean 'mapping'"),
        ("rate: 30 Hz", "rate: {mapping: -3}", "pi1.rate.mapping: .*negative"),
        ("rate: 30 Hz", "in_flight: {caption: 2}", "unknown task 'caption'"),
        ("rate: 30 Hz", "in_flight: {captions: 0}", "in_flight.captions: 0 is out of range"),
        ("tier: cloud", "tier: cloud, rate: {mapping: 1}", "only a robot makes requests"),
    ],
)
def test_a_slip_is_refused_with_its_place(old, new, message):
    with pytest.raises(ProblemError, match=message):
        loads(three_tasks_text().replace(old, new))


def test_tasks_may_not_follow_each_other_in_a_circle():
    top = "tasks: {outer: {algorithms: [a, c]}, inner: {algorithms: b}}"
    with pytest.raises(ProblemError, match="in a cycle"):
        live(top, a=on("cam"), b="after: a", c="after: b")


def test_a_deadline_with_no_unit_gets_a_warning(tmp_path):
    (tmp_path / "f.yaml").write_text(three_tasks_text(obstacles="deadline: 150"))
    (warning,) = load_with_warnings(tmp_path / "f.yaml")[1]
    assert "tasks.obstacles.deadline: a bare 150 means 150 s" in warning


def test_tasks_and_maps_read_back_equal_and_count_in_the_digest():
    maps = "rate: {obstacles: 15 Hz, captions: 0}, in_flight: {obstacles: auto, mapping: 2}"
    text = three_tasks_text(obstacles="priority: -2, deadline: 150 ms, expires: 0.3 s")
    problem = loads(text.replace("rate: 30 Hz", maps))
    assert loads(dumps(problem)) == problem
    assert digest(loads(text.replace("[detect, track]", "[track, detect]"))) == digest(loads(text))
    others = (problem, loads(text), loads(text.replace("-2", "-1")))
    assert len({digest(each) for each in others}) == 3
