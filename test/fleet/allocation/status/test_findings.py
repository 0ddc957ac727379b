"""What an operator is told about a machine."""

import dataclasses

import pytest

from roboalloc_ros.fleet.allocation.members.membership import Member
from roboalloc_ros.fleet.allocation.status import findings
from roboalloc_ros.fleet.wire.messages import Heartbeat
from roboalloc_ros.fleet.wire.status import MachineStatus


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({}, []),
        ({"state": "lost"}, ["silent"]),
        ({"epoch": 2}, ["behind"]),
        ({"memory_used_bytes": 2e9}, ["over_memory"]),
        ({"measured_seconds": 0.11}, []),
        ({"measured_seconds": 0.2}, ["prediction_off"]),
        ({"measured_seconds": 0.05}, ["prediction_off"]),
    ],
)
def test_findings(changes, kinds):
    sound = MachineStatus(
        "pi", "robot", state="ready", epoch=3, memory_limit_bytes=1e9, predicted_seconds=0.1
    )
    row, member = dataclasses.replace(sound, **changes), Member(Heartbeat("pi", "", ""), 0, 0)
    assert [kind for _, kind, _ in findings.about_machine(row, member, 3, 0.0)] == kinds
