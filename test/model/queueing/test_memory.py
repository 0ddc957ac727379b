"""Under load, every copy counts in memory."""

import pytest
from loaded_problems import all_on, camera_fleet, camera_text

from roboalloc_ros import loads

SIZES = "resident: 100, memory: 10"


@pytest.mark.parametrize(("keys", "copies"), [("", 1), ("workers: 3", 3), ("state: robot", 6)])
def test_each_worker_and_each_robots_own_copy_counts(keys, copies):
    plan = all_on(camera_fleet(detect=f"{SIZES}, {keys}"), "fogA")
    assert (plan.machine_memory["fogA"], plan.staffing["detect"]) == (
        110 * copies,
        {"fogA": copies},
    )


def test_a_copy_on_each_host_counts_there():
    plan = all_on(camera_fleet(detect=SIZES), "fogA", routes={"r1": {"detect": "cloud"}})
    assert [plan.machine_memory[name] for name in ("fogA", "fogB", "cloud")] == [110, 0, 110]


@pytest.mark.parametrize(("robots", "working"), [(1, 30), (2, 40)])
def test_stages_share_working_memory_only_while_requests_come_one_at_a_time(robots, working):
    later = "  track: {after: detect, runtime: 1 ms, memory: 30}\n"
    problem = loads(camera_text(robots, detect="memory: 10") + later)
    assert all_on(problem, "fogA").machine_memory["fogA"] == working


@pytest.mark.parametrize(("fog", "workers"), [("", 6), ("memory: 350", 3), ("cores: 4", 4)])
def test_auto_takes_as_many_workers_as_help_and_fit(fog, workers):
    problem = camera_fleet(fog=fog, detect=f"{SIZES}, workers: auto", runtime="{fogA: 80 ms}")
    assert all_on(problem, "fogA").staffing["detect"] == {"fogA": workers}
