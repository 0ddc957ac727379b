import io
import re

import pytest
from busy_fleet import busy_fleet
from rich.console import Console

from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap
from roboalloc_ros.fleet.wire.status import AlgorithmStatus, Finding, FleetStatus, MachineStatus
from roboalloc_ros.views.fleet_tables import status_view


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
    assert lines[1].startswith("Emulated: pi0")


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
    assert any(re.match(r"cloud +100% +ready", line) for line in lines)
    assert any(re.match(r"pi1 .* of 10$", line) for line in lines)
    assert len(shown(status, load=load, height=24)) <= 24
