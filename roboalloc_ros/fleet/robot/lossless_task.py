"""A task with a topic of which every message counts."""

from __future__ import annotations

from typing import Any

from roboalloc_ros.fleet.robot.task import LiveTask
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskFrame
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply


class LosslessTask(LiveTask):
    """No request gives way to a newer one, and results go out in the order of their inputs."""

    is_lossless = True

    def __init__(self, *parts: Any, **options: Any) -> None:
        super().__init__(*parts, **options)
        self._ended: dict[int, tuple[TaskFrame, Reply]] = {}  # ahead of their turn
        self._concluded = 0

    def _would_expire(self, trigger: str) -> bool:
        return False

    def _gives_way(self, number: int, arrived: float, lost_seconds: float) -> bool:
        return False

    def _conclude(self, number: int, frame: TaskFrame, reply: Reply) -> None:
        if reply.code not in (replies.OK, replies.RAISED):
            self.inputs.losses.add_all(frame.counted, f"its request failed: {reply.message}")
        self._ended[number] = frame, reply
        while ended := self._ended.pop(self._concluded + 1, None):
            self._concluded += 1
            super()._conclude(self._concluded, *ended)
