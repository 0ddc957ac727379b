from dataclasses import replace

from tasked_fleet import troubled_fleet

from roboalloc_ros.fleet.wire.status import ERROR, WARNING
from roboalloc_ros.views.fleet_diagnostics import diagnostic_entries
from roboalloc_ros.views.fleet_tasks import NO_TASKS


def entries_of(fleet, document):
    return {entry.name: entry for entry in diagnostic_entries(fleet, document)}


def test_a_task_in_trouble_and_its_robot_do_not_read_ok_even_with_no_finding():
    fleet, _, document = troubled_fleet(3)
    entries = entries_of(replace(fleet, findings=()), document)
    assert len(entries) == 1 + 9 + 6
    assert {name: entry.level for name, entry in entries.items() if entry.level} == {
        "task captions of pi1": ERROR,
        "machine pi1": ERROR,
        "task obstacles of pi3": WARNING,
        "machine pi3": WARNING,
    }


def test_an_entry_gives_its_tasks_own_figures_and_a_robots_names_the_task_first():
    fleet, _, document = troubled_fleet(3)
    entries = entries_of(fleet, document)
    well, slow = entries["task obstacles of pi1"], entries["task obstacles of pi3"].values
    assert well.message == "30 of 30 a second, 24 ms old, staleness 41 ms, on fog1, itself"
    assert (slow["served_rate"], slow["demand_rate"], slow["bottleneck"]) == ("12", "30", "track")
    assert (slow["staleness_seconds"], slow["p95_seconds"]) == ("0.11", "0.0264")
    assert slow["route"] == "detect=fog1 track=pi3"
    assert entries["machine pi1"].message.startswith("captions: no results; 0 of 0.5 a second")
    assert entries["machine pi1"].values["findings"] == "no_results request_failed"


def test_with_no_tasks_there_are_the_allocator_and_the_machines():
    entries = entries_of(troubled_fleet(1)[0], NO_TASKS)
    assert [name.split()[-1] for name in entries] == ["allocator", "cloud", "fog1", "fog2", "pi1"]
