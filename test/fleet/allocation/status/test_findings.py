"""What an operator is told about a machine."""

import dataclasses

import pytest

from roboalloc_ros.fleet.allocation.members.membership import Member
from roboalloc_ros.fleet.allocation.status import findings
from roboalloc_ros.fleet.wire.documents import TaskStatus
from roboalloc_ros.fleet.wire.messages import Heartbeat
from roboalloc_ros.fleet.wire.status import MachineStatus

SOUND = MachineStatus("pi", "robot", state="ready", epoch=3, memory_limit_bytes=1e9)
MEMBER = Member(Heartbeat("pi", "", ""), 0, 0)


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({}, []),
        ({"state": "lost"}, ["silent"]),
        ({"epoch": 2}, ["behind"]),
        ({"memory_used_bytes": 2e9}, ["over_memory"]),
    ],
)
def test_findings(changes, kinds):
    row = dataclasses.replace(SOUND, **changes)
    assert [kind for _, kind, _ in findings.about_machine(row, [], MEMBER, 3, 0.0)] == kinds


@pytest.mark.parametrize(
    ("seconds", "is_off"), [(0.11, False), (None, False), (0.2, True), (0.05, True)]
)
def test_each_task_is_held_to_its_own_prediction(seconds, is_off):
    tasks = [
        TaskStatus("see", "pi", response_seconds=seconds, predicted_seconds=0.1),
        TaskStatus("caption", "pi", response_seconds=0.9, predicted_seconds=0.9),
    ]
    told = [words for _, _, words in findings.about_machine(SOUND, tasks, MEMBER, 3, 0.0)]
    assert [each.startswith("requests of see take") for each in told] == [True] * is_off
