"""An unmodified ROS 2 action server as an algorithm."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting import commands, sources
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.fleet.workers.stages import Recipe, RunNotes
from roboalloc_ros.model.rules.ros_rules import absolute
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.lifecycle import Lifecycle

_POLL_SECONDS = 0.05
_SETTLE_SECONDS = 0.2
_ENDINGS = {GoalStatus.STATUS_ABORTED: "aborted", GoalStatus.STATUS_CANCELED: "cancelled"}


class ActionStage:
    """Starts a user's action server in a domain of its own, and sends it a goal for each run."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.algorithm.action
        self._algorithm = recipe.algorithm
        self._action = recipe.algorithm.action
        self._name = absolute(self._action.name.lstrip("~"))
        self._guests: list[Guest] = []

    def check(self) -> None:
        self._kind = ros_data.interface(self._action.type)
        sources.check_fields(self._algorithm, self._action, self._kind.Goal, self._kind.Result)
        commands.check_command(self._action.command)

    def load(self) -> None:
        self.check()
        self._guest = guest = Guest(timeout=self._algorithm.timeout)
        self._guests.append(guest)
        guest.start(self._action.command, {})
        lifecycle = Lifecycle(guest)
        if not guest.wait_for_start(lambda: self._offered_name(lifecycle)):
            offered = ", ".join(f"{name} ({kinds[0]})" for name, kinds in self._offers()) or "none"
            raise guest.process.fault(
                f"its node offers no {self._action.type} at {self._action.name}; its actions are "
                f"{offered}. Mend 'name' or 'type'"
            )
        name = self._offered_name(lifecycle)
        self._client = ActionClient(guest.node, self._kind, name)
        guest.wait_until(self._client.server_is_ready, guest.idle_seconds)
        guest.greet(CancelGoal, f"{name}/_action/cancel_goal", _cancelling_no_goal())
        guest.wait_until(lifecycle.activate_new, _SETTLE_SECONDS)
        guest.process.end_worker_with_it()

    def run(self, arguments: Sequence[Any], notes: RunNotes) -> Any:
        goal = sources.request_for(self._algorithm, self._action, self._kind.Goal, arguments)
        if goal is None:
            return None
        handle = self._outcome(self._client.send_goal_async(goal))
        if not handle.accepted:
            raise FleetError("its node rejected the goal")
        ending = handle.get_result_async()
        while not ending.done() and not notes.is_cancelled():
            self._guest.spin(_POLL_SECONDS)
        if not ending.done():
            self._outcome(handle.cancel_goal_async())
        answer = self._outcome(ending)
        if answer.status != GoalStatus.STATUS_SUCCEEDED:
            how = _ENDINGS.get(answer.status, "lost")
            raise FleetError(f"its node {how} the goal, with {answer.result!r:.300}")
        return ros_data.pick(answer.result, self._action.result or "")

    def tune(self, values: Mapping[str, Any]) -> None:
        self._algorithm = sources.with_params(self._algorithm, values)

    def close(self) -> None:
        for guest in self._guests:
            guest.close()

    def _offers(self) -> list[tuple[str, list[str]]]:
        return self._guest.actions()

    def _offered_name(self, lifecycle: Lifecycle) -> str:
        """A private name, `~/name`, lies under whatever the node is called."""
        lifecycle.activate_new()
        is_private = self._action.name.startswith("~")
        names = (name for name, kinds in self._offers() if self._action.type in kinds)
        return next(
            (n for n in names if n == self._name or (is_private and n.endswith(self._name))), ""
        )

    def _outcome(self, future: Any) -> Any:
        """The executor's watchdog ends a wait that lasts too long."""
        while not future.done():
            self._guest.spin(_POLL_SECONDS)
        return future.result()


def _cancelling_no_goal() -> Any:
    request = CancelGoal.Request()
    request.goal_info.goal_id.uuid = list(uuid.uuid4().bytes)
    return request
