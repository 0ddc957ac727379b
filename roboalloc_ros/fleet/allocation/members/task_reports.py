"""What a robot has reported of one of its tasks."""

from __future__ import annotations

from collections.abc import Mapping

from roboalloc_ros.fleet.wire.documents import MachineDocument, TaskLoad
from roboalloc_ros.fleet.wire.load import MachineLoad

Documents = Mapping[str, MachineDocument]


def task_load(task: str, load: MachineLoad, documents: Documents) -> TaskLoad:
    """A robot that sends no document runs all its algorithms at the one pace of its `load`."""
    if load.machine in documents:
        return next((x for x in documents[load.machine].tasks if x.task == task), TaskLoad(task))
    return TaskLoad(
        task, load.demand_rate, load.served_rate, load.in_flight, load.unpaced, load.overlaps
    )
