"""How tasks are judged, and how robots that fare alike share a line."""

import json

import pytest
from busy_fleet import busy_fleet
from tasked_fleet import tasked_fleet, troubled_fleet, with_task

from roboalloc_ros.fleet.wire.documents import RouteStep, TaskStatus
from roboalloc_ros.views import fleet_tasks
from roboalloc_ros.views.fleet_diagnostics import diagnostic_entries
from roboalloc_ros.views.fleet_task_tables import detail_cells, summary_cells
from roboalloc_ros.views.fleet_tasks import NO_TASKS, TaskLine, task_lines

ROUTE = (RouteStep("shrink", "pi"), RouteStep("detect", "fog"), RouteStep("track", "pi"))


@pytest.mark.parametrize(
    ("figures", "level", "sentence"),
    [
        ({"served_rate": 30.4}, 0, "30 of 30 a second, 20 ms old"),
        ({"served_rate": 28}, 0, "28 of 30 a second, 20 ms old"),
        ({"served_rate": 9}, 1, "too few results; 9 of 30 a second, 20 ms old"),
        (
            {"served_rate": 9, "bottleneck": "detect"},
            1,
            "slowed by detect; 9 of 30 a second, 20 ms old",
        ),
        ({"age_seconds": None, "bottleneck": "detect"}, 2, "no results; 0 of 30 a second"),
        ({}, 1, "starting; ? of 30 a second, 20 ms old"),
        ({"served_rate": 124.8, "demand_rate": 125.1}, 0, "125 of 125 a second, 20 ms old"),
        ({"served_rate": 9, "unpaced": True}, 0, "9 a second, 20 ms old"),
        ({"age_seconds": None, "unpaced": True}, 2, "no results; 0 a second"),
        ({"served_rate": 30, "age_seconds": None}, 0, "30 of 30 a second"),
        (
            {"served_rate": 30, "response_seconds": 0.02, "deadline_seconds": 0.015},
            1,
            "late: over 15 ms; 30 of 30 a second, 20 ms old",
        ),
    ],
)
def test_a_task_is_judged_by_what_it_gets_of_what_it_asks_for(figures, level, sentence):
    usual = {"demand_rate": 30, "age_seconds": 0.02, "route": ROUTE}
    line = TaskLine((TaskStatus("see", "pi", **usual | figures),))
    assert (line.state.level, line.sentence()) == (level, f"{sentence}, on itself, fog")


def test_a_task_that_asks_for_nothing_is_in_no_trouble():
    line = TaskLine((TaskStatus("see", "pi"),))
    assert (line.state.level, line.sentence()) == (0, "idle")


def test_with_room_each_robot_has_its_lines_and_the_worst_come_first():
    lines = task_lines(troubled_fleet(2)[2].tasks, room=6)
    assert [f"{line.task} {line.robots(20)}" for line in lines] == [
        "captions pi1",
        "obstacles pi2",
        "obstacles pi1",
        "captions pi2",
        "pose pi1",
        "pose pi2",
    ]


def test_alike_robots_share_a_line_whose_rates_are_a_range_and_no_sum():
    tasks = troubled_fleet(30)[2].tasks
    by_host, by_task = task_lines(tasks, room=6), task_lines(tasks, room=5)
    assert [(line.robots(0), line.hosts()) for line in by_host[:4]] == [
        ("pi1", "cloud"),
        ("pi30", "fog2, itself"),
        ("15 robots", "fog1, itself"),
        ("14 robots", "fog2, itself"),
    ]
    shared = "29-30 of 30 a second, 24-32 ms old, staleness 41 ms, on itself, fog1 (15), fog2 (14)"
    assert (len(by_task), by_task[2].sentence()) == (5, shared)


def test_robots_that_different_algorithms_slow_never_share_a_line():
    document = troubled_fleet(30)[2]
    document = with_task(document, "obstacles", "pi3", served_rate=12.0, bottleneck="detect")
    slowed = {line.robots(20): line.note() for line in task_lines(document.tasks, room=0)[1:3]}
    assert slowed == {"pi3": "slowed by detect", "pi30": "slowed by track"}
    assert fleet_tasks.blamed(document.tasks) == {
        ("detect", "fog1"): ["pi3"],
        ("track", "requester"): ["pi30"],
    }


def test_an_algorithm_of_another_task_is_blamed_on_the_machine_that_they_share():
    document = with_task(tasked_fleet(2)[2], "pose", "pi2", served_rate=3.0, bottleneck="track")
    assert fleet_tasks.blamed(document.tasks) == {("track", "requester"): ["pi2"]}


def test_the_robots_of_an_older_allocator_have_one_task():
    fleet, load, _ = busy_fleet(6)
    first, *others = task_lines(fleet_tasks.tasks_in(fleet, load, NO_TASKS))
    host = fleet.map.routes["pi1"]["detect"]
    assert (len(others), first.sentence()) == (5, f"10 of 10 a second, on itself, {host}")


def test_the_json_has_figures_by_task_and_robot():
    document = with_task(tasked_fleet(2)[2], "pose", "pi2", served_rate=0.0, age_seconds=None)
    tasks = json.loads(json.dumps(fleet_tasks.tasks_json(document)))
    assert {task: list(robots) for task, robots in tasks.items()} == {
        task: ["pi1", "pi2"] for task in ("obstacles", "captions", "pose")
    }
    assert tasks["obstacles"]["pi2"]["route"] == {"detect": "fog2", "track": "pi2"}
    starved = tasks["pose"]["pi2"]
    assert (starved["state"], starved["demand_rate"]) == ("no_results", 10)
    assert starved["age_seconds"] is None


@pytest.mark.parametrize(
    ("figures", "rate", "note"),
    [
        ({"served_rate": 110}, "110 of 110 fed", ""),
        ({"age_seconds": None}, "0 of 110 fed", "nothing is fed"),
        ({"served_rate": 80, "bottleneck": "detect"}, "80 of 110 fed", "falls behind"),
        (
            {"served_rate": 80, "bottleneck": "caption", "lost_messages": 7},
            "80 of 110 fed",
            "slowed by caption, lost messages: 7",
        ),
    ],
)
def test_a_stream_is_told_in_messages(figures, rate, note):
    usual = {
        "demand_rate": 110,
        "age_seconds": 0.02,
        "route": ROUTE,
        "is_stream": True,
        "answered": 9,
    }
    task = TaskStatus("slam", "pi", **usual | figures)
    cells = summary_cells(TaskLine((task,)), 20)
    assert (cells[2], cells[-1], detail_cells(task)[-3:]) == (rate, note, ("9 published", "-", "-"))


def test_lost_messages_show_in_every_view_and_only_where_there_are_any():
    fleet, _, document = tasked_fleet(5)
    for robot, count in (("pi1", 4), ("pi2", 30)):
        document = with_task(document, "pose", robot, lost_messages=count)
    notes = {x.robots(20): x.note() for x in task_lines(document.tasks, room=4) if x.note()}
    assert list(notes.values()) == ["lost messages: 4 to 30"]
    values = (each.values.get("lost_messages") for each in diagnostic_entries(fleet, document))
    assert list(filter(None, values)) == ["4", "30"]
    assert fleet_tasks.tasks_json(document)["pose"]["pi2"]["lost_messages"] == 30
