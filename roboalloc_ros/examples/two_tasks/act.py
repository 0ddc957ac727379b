"""The demo's last act: a quick task keeps its pace beside a slow one."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from rich.console import Console

from roboalloc_ros.examples.own_fleet import await_status, own_fleet
from roboalloc_ros.examples.streaming.cameras import Cameras
from roboalloc_ros.examples.two_tasks.stages import CAPTION_SECONDS, DETECT_SECONDS
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.fleet.wire.documents import StatusDocument
from roboalloc_ros.launching.processes import processes
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.fleet_task_tables import summary_table
from roboalloc_ros.views.fleet_tasks import task_lines, tasks_json

_PROBLEM = str(Path(__file__).with_name("problem.yaml"))
_ROBOT, _SERVER = "rover", "fog"
_CAMERA_RATE = 30.0
_RESULTS_AWAITED = 5  # of the slow task: by then its rate is measured, and the start is past


def run_two_tasks(scratch: Path, out: Console) -> dict[str, Any]:
    """Returns the `tasks` of `roboalloc status --json`."""
    quick, slow = map(format_seconds, (DETECT_SECONDS, CAPTION_SECONDS))
    out.print(f"\nLast, one robot does two tasks with one camera of {_CAMERA_RATE:g} Hz:")
    out.print("  obstacles: {algorithms: [detect], priority: 1}")
    out.print("  captions: {algorithms: [caption], rate: 1 Hz}")
    out.print(f"EMULATION: detect is a wait of {quick}, and caption one of {slow} ...\n")
    machines = (MachineSettings(_PROBLEM, str(scratch), name) for name in (_ROBOT, _SERVER))
    members = processes([AllocatorSettings(_PROBLEM, str(scratch)), *machines])
    with (
        own_fleet(scratch, members) as (supervisor, remote),
        contextlib.closing(Cameras([_ROBOT])) as cameras,
    ):
        await_status(supervisor, remote, lambda now: now.map.epoch > 0)
        cameras.set_rate(_ROBOT, _CAMERA_RATE)
        await_status(supervisor, remote, lambda _: _is_measured(remote.document))
        document = remote.document
    out.print(summary_table(task_lines(document.tasks)))
    out.print(f"\nAs one task, both would get at most {1 / CAPTION_SECONDS:.1f} results a second.")
    return tasks_json(document)


def _is_measured(document: StatusDocument) -> bool:
    return min((each.answered for each in document.tasks), default=0) >= _RESULTS_AWAITED
