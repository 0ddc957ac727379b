import io
import re
from dataclasses import replace

import pytest
from busy_fleet import busy_fleet
from rich.console import Console
from tasked_fleet import troubled_fleet, with_task

from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, Finding, FleetStatus, MachineStatus
from roboalloc_ros.views.fleet_tables import map_table, status_view


def fleet(robots, name="pi"):
    figures = {"memory_used_bytes": 4.2e8, "predicted_seconds": 0.123, "measured_seconds": 0.125}
    machines = [
        MachineStatus(
            f"{name}{n}",
            "robot",
            "",
            "ready",
            "8x slower",
            3,
            answered=100,
            dropped_frames=7,
            **figures,
        )
        for n in range(robots)
    ]
    machines += [
        MachineStatus("server", "cloud", state="ready"),
        MachineStatus("zero", "robot", state="lost"),
    ]
    plan = AssignmentMap(3, reason="long " * 30, assignments=(Assignment("a", "server"),))
    algorithms = tuple(AlgorithmStatus(f"stage{n}", host="server") for n in range(7))
    return FleetStatus(
        "",
        "",
        "time",
        plan,
        tuple(machines),
        algorithms,
        findings=(Finding(2, "zero", "silent", "silent"),),
    )


def shown(status, **options):
    out = Console(file=io.StringIO(), width=80)
    out.print(status_view(status, **options))
    return out.file.getvalue().splitlines()


@pytest.mark.parametrize("robots", [3, 30])
def test_watching_fits_80_by_24_and_says_what_it_leaves_out(robots):
    lines = shown(fleet(robots), height=24)
    rows = [line.split()[0] for line in lines if " ready " in line or " lost " in line]
    assert len(lines) <= 24
    assert any("predicted" in line and "ok/failed" in line and "dropped" in line for line in lines)
    assert rows[:3] == ["zero", "server", "pi0"]
    assert (f"... and {robots + 2 - len(rows)} more" in lines) == (robots == 30)
    assert lines[1] == "error: zero: silent"
    assert lines[2].startswith("Emulated: pi0")


def test_a_silent_allocator_is_said_to_be():
    assert "The allocator is silent: this is 9 s old." in shown(fleet(1), age=9.0)


def test_names_stay_text():
    text = "\n".join(shown(fleet(1, name="[red]\x1b[2J")))
    assert "[red]" in text
    assert "\x1b" not in text


def test_under_load_it_says_who_is_served_where_and_what_is_full():
    status, load, _ = busy_fleet(30)
    lines = shown(status, load=load)
    served_where = " ".join(
        lines[: next(n for n, x in enumerate(lines) if x.startswith("machine"))]
    )
    assert set(re.findall(r"pi\d+", served_where)) == set(status.map.routes)
    assert "The bottleneck is the worker of detect on cloud" in served_where
    assert any(re.match(r"cloud +cloud +100% +ready", line) for line in lines)
    assert re.match(r"all +pi.* of 10 ", lines[4])
    assert len(shown(status, load=load, height=24)) <= 24


def troubled(robots, **options):
    status, load, document = troubled_fleet(robots)
    return [" ".join(x.split()) for x in shown(status, load=load, document=document, **options)]


@pytest.mark.parametrize("height", [None, 24])
@pytest.mark.parametrize("robots", [2, 30])
def test_six_rows_of_tasks_come_before_any_warning_and_those_in_trouble_first(robots, height):
    lines = troubled(robots, height=height)
    assert lines[4:6] == [
        "captions pi1 0 of 0.5 - cloud no results",
        f"obstacles pi{robots} 12 of 30 110 ms fog2, itself slowed by track",
    ]
    assert lines[9].startswith("pose")
    assert any(line.startswith("warning: pi1") for line in lines[10:13])


def test_nothing_speaks_of_several_tasks_as_if_they_were_one():
    text = "\n".join(troubled(2))
    assert "critical path" not in text
    assert "\nmachine tier load state map memory\n" in text
    assert "\ncaption captions cloud 900 ms 900 ms\n" in text


def test_every_robot_can_have_its_rows_with_times_and_counts():
    lines = troubled(30, every_robot=True)
    assert sum(bool(re.match(r"\w+ pi\d+ [\d.]+ of ", line)) for line in lines) == 90
    assert "captions pi1 - 1.96 s 958 ms 957 ms 1.06 s -" in lines
    assert "captions pi1 0 - 30/12 0 0" in lines


@pytest.mark.parametrize("every_robot", [False, True])
@pytest.mark.parametrize("height", [8, 15, 24, 50])
def test_watching_tasks_never_overfills_the_screen(height, every_robot):
    status, load, document = troubled_fleet(30)
    for number in range(2, 29):
        slow = {"served_rate": 1.0, "bottleneck": f"a_long_name_{number}"}
        document = with_task(document, "pose", f"pi{number}", **slow)
    lines = shown(
        status, age=9, height=height, load=load, document=document, every_robot=every_robot
    )
    assert len(lines) <= height
    assert "no results" in lines[5]


def test_robots_that_are_pinned_are_told_from_those_that_share_their_host():
    status = busy_fleet(3)[0]
    entries = (
        Assignment("detect", "fog1"),
        Assignment("detect", "fog1", ("pi2",), pinned=True),
        Assignment("detect", "cloud", ("pi3",), pinned=True),
    )
    status = replace(status, map=replace(status.map, assignments=entries))
    console = Console(file=io.StringIO(), width=100)
    console.print(status_view(status), map_table(status.map))
    text = console.file.getvalue()
    assert ("fog1 (pinned for pi2)" in text, text.count("cloud (pinned)")) == (True, 2)
    assert re.search(r"fog1 .* for pi1 *\n.*fog1 \(pinned\) .* for pi2 *\n", text)
