"""What the panel's tables say of a fleet under load."""

from busy_fleet import busy_fleet
from tasked_fleet import troubled_fleet

from roboalloc_ros.fleet.wire.messages import Order
from roboalloc_ros.views.markers.scene import ALARM, CAUTION
from roboalloc_ros.views.panel import rows


def by_name(headers, table):
    return {row.cells[0]: dict(zip(headers, row.cells, strict=True)) for row in table}


def test_tasks_in_trouble_come_first_and_a_tab_has_every_robots():
    tasks = troubled_fleet(30)[2].tasks
    summary, every = rows.task_rows(tasks), rows.every_task_rows(tasks)
    assert [row.colour for row in summary] == [ALARM, CAUTION, "", "", "", ""]
    slow = ("obstacles", "pi30", "12 of 30", "110 ms", "fog2, itself", "slowed by track")
    assert summary[1].cells == slow
    assert len({row.key for row in every}) == 90
    assert by_name(rows.EVERY_TASK, every[:1])["captions"]["OK / failed"] == "30/12"


def test_of_several_tasks_the_bottleneck_is_marked_and_not_the_slowest_algorithm():
    fleet, load, document = troubled_fleet(2)
    algorithms = by_name(
        rows.ASSIGNMENT, rows.assignment_rows(fleet, Order(), None, document.tasks)
    )
    assert {name: row["Slows"] for name, row in algorithms.items() if row["Slows"]} == {
        "track": "pi2"
    }
    assert (algorithms["caption"]["Task"], algorithms["caption"]["Critical"]) == ("captions", "")
    robot = by_name(rows.MACHINES, rows.machine_rows(fleet, load, document.tasks))["pi1"]
    assert [robot[header] for header in rows.OF_ONE_TASK] == ["", "", ""]


def test_they_show_loads_and_preview_a_split():
    (single, full, _), (fleet, load, _) = busy_fleet(6, "best-host"), busy_fleet(6)
    assert by_name(rows.MACHINES, rows.machine_rows(fleet, load))["fog1"]["Load"] == "90%"
    assert rows.load_rows(full)[0].cells[:4] == (
        "the worker of detect on cloud",
        "6",
        "150%",
        "100%",
    )
    previewed = [row.cells[-1] for row in rows.assignment_rows(single, Order(), fleet.map)]
    assert previewed == ["stays", "moves to cloud (3), fog1 (2), fog2 (1)"]
