"""Keeps a machine's workers within its GPUs' memory, spread over them, and in order of priority."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from roboalloc_ros.fleet.base.gpus import Nvml
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.gpu_room import GpuRoom
from roboalloc_ros.fleet.host.worker_group import WorkerGroup
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.workers.jobs import Outcome

_SURVEY_SECONDS = 2.0  # as often as a machine reports its profile


class GpuKeeper:
    """`groups` gives all that have workers or jobs."""

    def __init__(
        self, room: GpuRoom, loop: Loop, groups: Callable[[], Iterable[WorkerGroup]]
    ) -> None:
        self.room = room
        self._loop = loop
        self._groups = groups
        self._nvml: Nvml | None = None

    def watch(self, nvml: Nvml) -> None:
        """From now on it measures. With no device, that costs nothing."""
        if nvml:
            self._nvml = nvml
            self.room.hear(nvml.read(), {})
            self._loop.keep_doing(self.survey, _SURVEY_SECONDS)

    def survey(self) -> None:
        """For a background thread."""
        if self._nvml:
            with self._loop.held():
                workers = self.room.workers
            pids, readings = {each: each.pids for each in workers}, self._nvml.read()
            self._loop.call(self.room.hear, readings, pids)

    def admits(self, group: WorkerGroup) -> bool:
        """Whether it may start a worker. If room cannot be made soon, its jobs are turned away."""
        if not (why := self.room.why_no_room(group.recipe)):
            return True
        others = [
            x
            for x in self._groups()
            if x is not group and any(map(self.room.devices_of, x.workers))
        ]
        if (group.assigned or group.has_requests) and self.room.can_ever_hold(group.recipe):
            for each in (x for x in others if not x.recipe.algorithm.holds_state):
                each.release()
            self._move_one(group)
        is_coming = any(
            x.is_leaving or x.is_stopping for x in self.room.workers if self.room.devices_of(x)
        )
        if not (is_coming or group.workers):
            # A robot turns to another host when a copy has stopped.
            code = replies.STOPPED if group.has_requests else replies.BUSY
            group.refuse(
                Outcome(code if self.room.can_ever_hold(group.recipe) else replies.UNABLE, why)
            )
        return False

    def why_waiting(self, name: str) -> str:
        """Empty unless workers of it that are wanted here have no room."""
        own = (
            x
            for x in self._groups()
            if x.recipe.algorithm.name == name and len(x.workers) < x.assigned
        )
        return next((self.room.why_no_room(each.recipe) for each in own), "")

    def spread(self) -> None:
        """Call it regularly."""
        groups = list(self._groups()) if len(self.room) > 1 else []
        if groups and all(len(each.workers) >= each.assigned for each in groups):
            self._move_one(None)

    def _move_one(self, waiting: WorkerGroup | None) -> None:
        if any(each.is_leaving for each in self.room.workers):
            return
        worker = self.room.misplaced(waiting.recipe if waiting else None)
        for group in self._groups():
            if worker and worker in group.workers and group.assigned:
                group.relocate(worker)
