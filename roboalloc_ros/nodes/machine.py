"""A machine's two nodes, the agent and the executor, in one process.

They share workers and timings, and one process is one DDS participant to discover.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rclpy.node import Node
from roboalloc import msg
from roboalloc.srv import CancelRun, Run

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import FLEETS_DOMAIN, MachineSettings
from roboalloc_ros.fleet.dispatch.robot_topics import inputs_of, outputs_of
from roboalloc_ros.fleet.machine.agent import Agent
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire import messages, replies
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.fleet.workers.worker import remove_fork_servers_folder
from roboalloc_ros.model.parts import AUTO
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base import conversions, logs, parameters, qos
from roboalloc_ros.nodes.base.bare import bare, named_node, on_wall_time
from roboalloc_ros.nodes.base.conversions import checked, to_ros
from roboalloc_ros.nodes.base.spinner import Spinner
from roboalloc_ros.nodes.robot.topics import RobotTopics
from roboalloc_ros.nodes.support import ROS_STAGE
from roboalloc_ros.nodes.transport import RosTransport

log = logging.getLogger(__name__)

_LONGEST_ID = 200
_FAREWELL_SECONDS = 0.1


class MachineNodes:
    """Connects a machine's agent and executor to their topics and services.

    `node` is the agent, which has the parameters of both.
    """

    def __init__(self, loop: Loop) -> None:
        with _reading_settings() as (settings, self._namespace):
            me = identify(parameters.load_problem(settings), settings)
            home = f"{self._namespace}/{names.token(me.name)}"
            overrides = [*parameters.as_overrides(settings), *on_wall_time()]
            self.node = named_node("agent", home, parameter_overrides=overrides)
        self._executor_node = named_node("executor", home, **bare())
        self.nodes = (self.node, self._executor_node)
        logs.log_to(self.node)
        parameters.declare(self.node, MachineSettings)
        self._loop = loop
        self._spinner = Spinner(self._executor_node, loop)
        transport = RosTransport(self._executor_node, self._namespace)
        self._executor = Executor(me, settings, loop, transport, self._namespace, ROS_STAGE)
        beats = self.node.create_publisher(msg.Heartbeat, self._topic("heartbeats"), qos.BEAT)
        profiles = self.node.create_publisher(msg.Profile, self._topic("profiles"), qos.LATCHED)
        loads = self.node.create_publisher(
            msg.MachineLoad, self._topic("machine_loads"), qos.LATCHED
        )
        self._agent = Agent(
            self._executor,
            middleware.software(),
            lambda heartbeat: beats.publish(to_ros(heartbeat)),
            lambda profile: profiles.publish(to_ros(profile)),
            lambda load: loads.publish(to_ros(load)),
            lambda findings: self._findings.publish(to_ros(findings)),
        )
        parameters.follow_changes(self.node, settings, self._executor.link.adjust)
        self._listen(transport.inboxes(me.name))
        self._serve(self._spinner, home)
        self.spinners = [self._spinner]
        self._topics: RobotTopics | None = None
        has_own_domain = settings.robot_domain != FLEETS_DOMAIN
        if has_own_domain or inputs_of(me) or outputs_of(me):
            self._topics = RobotTopics(self._executor, settings)
            self.spinners.append(self._topics.spinner)
            if self._topics.is_in_own_domain:
                self._serve(self._topics.spinner, home)

    @functools.cached_property
    def _findings(self) -> Any:
        """Most machines never have any, and so need no publisher that peers must discover."""
        topic = self._topic("machine_findings")
        return self.node.create_publisher(msg.MachineFindings, topic, qos.LATCHED)

    def start(self) -> None:
        machine = self._executor.me.machine
        log.info("%s (%s) is up in %s", machine.name, machine.tier, self._namespace)
        self._loop.call(self._agent.start)
        for spinner in self.spinners:
            spinner.start()

    def close(self) -> None:
        self._loop.call(self._agent.leave)
        self._executor.close()
        remove_fork_servers_folder()
        self._spinner.join()
        # The middleware needs a moment to deliver the last answers.
        time.sleep(_FAREWELL_SECONDS)
        if self._topics:
            self._topics.close()

    def _topic(self, name: str) -> str:
        return f"{self._namespace}/{name}"

    def _listen(self, inboxes: Mapping[str, Any]) -> None:
        executor, follower = self._executor, self._executor.follower

        def on_packet(message: msg.Packet) -> None:
            executor.receive(conversions.packet_from_ros(message))

        for inbox, profile in inboxes.items():
            self._spinner.subscribe(msg.Packet, inbox, on_packet, profile)
        for topic, handler in (("assignment_map", follower.follow), ("next_map", follower.prepare)):
            on_map = checked(messages.AssignmentMap, handler)
            self._spinner.subscribe(msg.AssignmentMap, self._topic(topic), on_map, qos.LATCHED)
        if any(each.workers == AUTO for each in executor.me.problem.algorithms.values()):
            on_counts = checked(messages.WorkerCounts, follower.staff)
            topic = self._topic("worker_counts")
            self._spinner.subscribe(msg.WorkerCounts, topic, on_counts, qos.LATCHED_PAIR)
        on_briefing = checked(messages.Briefing, follower.hear)
        self._spinner.subscribe(msg.Briefing, self._topic("briefing"), on_briefing, qos.LATCHED)
        on_roster = checked(messages.Roster, self._agent.hear)
        self._spinner.subscribe(msg.Roster, self._topic("roster"), on_roster, qos.ALL_BEATS)

    def _serve(self, spinner: Spinner, home: str) -> None:
        spinner.serve(Run, f"{home}/run", self._on_run)
        if any(each.action for each in self._executor.me.problem.algorithms.values()):
            spinner.serve(CancelRun, f"{home}/cancel", self._on_cancel)

    def _on_cancel(self, request: CancelRun.Request, respond: Callable[[Any], None]) -> None:
        respond(CancelRun.Response(was_open=self._executor.reply_cache.cancel(request.id)))

    def _on_run(self, request: Run.Request, respond: Callable[[Run.Response], None]) -> None:
        def reply(answer: Reply) -> None:
            respond(conversions.reply_to_ros(answer))

        if not 0 <= request.timeout_seconds < math.inf or len(request.id) > _LONGEST_ID:
            why = f"the timeout must be 0 or more, and the id at most {_LONGEST_ID} characters"
            reply(Reply(replies.BAD_REQUEST, why))
            return
        inputs = conversions.values_from_ros(request.inputs)
        self._executor.reply_cache.call(
            request.id, request.retry, inputs, request.timeout_seconds, reply
        )


@contextlib.contextmanager
def _reading_settings() -> Iterator[tuple[MachineSettings, str]]:
    """The settings name the machine, and with that its nodes; so a passing node reads them.

    Make a lasting node within this. The DDS participant leaves with a process's last node, and
    that can deadlock Fast DDS in a peer, above all in one that is starting too.
    """
    reader = Node("agent", namespace=names.DEFAULT_NAMESPACE, **bare())
    try:
        yield parameters.declare(reader, MachineSettings), reader.get_namespace().rstrip("/")
    finally:
        reader.destroy_node()
