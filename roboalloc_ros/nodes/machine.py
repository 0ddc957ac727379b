"""A machine's two nodes, the agent and the executor, in one process.

They share workers and timings, and one process is one DDS participant to discover.
"""

from __future__ import annotations

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from rclpy.node import Node
from roboalloc import msg
from roboalloc.srv import CancelRun, Run

from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import Identity, identify, machine_name
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import FLEETS_DOMAIN, MachineSettings
from roboalloc_ros.fleet.machine.executor import ROSOUT, Executor
from roboalloc_ros.fleet.revisions.archive import open_archive
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.fleet.workers.worker import remove_fork_servers_folder
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base import conversions, logs, parameters
from roboalloc_ros.nodes.base.bare import bare, named_node, on_wall_time
from roboalloc_ros.nodes.base.conversions import ros_type, to_ros
from roboalloc_ros.nodes.base.fleet_topics import FLEET_TOPICS, listen
from roboalloc_ros.nodes.base.roaming import RoamingNode
from roboalloc_ros.nodes.onlookers import RemoteWarnings, TappedTopics
from roboalloc_ros.nodes.rejoining import Party
from roboalloc_ros.nodes.robot.topics import RobotTopics
from roboalloc_ros.nodes.support import ROS_STAGE
from roboalloc_ros.nodes.transport import RosTransport

log = logging.getLogger(__name__)

_LONGEST_ID = 200
_FAREWELL_SECONDS = 0.1
_SENT = ("heartbeats", "profiles", "machine_loads", "machine_documents", "machine_findings")


class MachineNodes:
    """Connects a machine's agent and executor to their topics and services.

    `node` is the agent, which has the parameters of both.
    """

    def __init__(self, loop: Loop) -> None:
        with _reading_settings() as (settings, self._namespace):
            archive = open_archive(settings, self._namespace, machine_name(settings))
            me = identify(parameters.load_problem(archive), settings)
            home = f"{self._namespace}/{names.token(me.name)}"
            overrides = [*parameters.as_overrides(settings), *on_wall_time()]
            self.node = named_node("agent", home, parameter_overrides=overrides)
        self._executor_node = named_node("executor", home, **bare())
        self.nodes = (self.node, self._executor_node)
        logs.log_to(self.node)
        parameters.declare(self.node, MachineSettings)
        self._loop = loop
        self._sender = RoamingNode(self.node, loop, spins=False)
        self._inbox = RoamingNode(self._executor_node, loop)
        transport = RosTransport(self._inbox, self._namespace)
        self._me, self._home = me, home
        self._warnings = RemoteWarnings(self._sender, me.name)
        self._publishers = {name: self._publisher(name) for name in _SENT}
        self._executor = Executor(
            me,
            settings,
            loop,
            transport,
            self._send,
            self._namespace,
            middleware.software(),
            ROS_STAGE,
            archive=archive,
        )
        self._executor.taps.outlet = TappedTopics(self._sender, self._namespace)
        parameters.follow_changes(self.node, settings, self._executor.link.adjust)
        self._listen(transport.inboxes(me.name))
        self._heard = {"inbox"}
        self._servers, self._can_cancel = [self._inbox], False
        self._topics: RobotTopics | None = None
        has_own_domain = settings.robot_domain != FLEETS_DOMAIN
        if has_own_domain or me.machine.is_robot:
            self._topics = RobotTopics(me, settings, loop, self._executor.robot)
            if self._topics.is_in_own_domain:
                self._servers.append(self._topics.node)
        for node in self._servers:
            node.serve(Run, f"{home}/run", self._on_run, stays=True)
        self._wire([me])
        self._executor.wire = self._wire

    @property
    def parties(self) -> list[Party]:
        own, topics = (self._sender, self._inbox), self._topics
        if topics and topics.is_in_own_domain:
            return [Party(own, middleware.tuned), Party((topics.node,), topics.joining)]
        return [Party((*own, topics.node) if topics else own, middleware.tuned)]

    def start(self) -> None:
        machine = self._me.machine
        log.info("%s (%s) is up in %s", machine.name, machine.tier, self._namespace)
        self._loop.call(self._executor.start)
        self._inbox.start()
        if self._topics:
            self._topics.node.start()

    def close(self) -> None:
        self._executor.close()
        remove_fork_servers_folder()
        self._inbox.join()
        # The middleware needs a moment to deliver the last answers.
        time.sleep(_FAREWELL_SECONDS)
        if self._topics:
            self._topics.close()

    def _topic(self, name: str) -> str:
        return f"{self._namespace}/{name}"

    def _send(self, topic: str, record: Any) -> None:
        if topic == ROSOUT:
            self._warnings.publish(record)
        else:
            self._publishers[topic].publish(to_ros(record))

    def _publisher(self, topic: str) -> Any:
        kind, profile = ros_type(FLEET_TOPICS[topic].record), FLEET_TOPICS[topic].sent
        return self._sender.create_publisher(kind, self._topic(topic), profile)

    def _listen(self, inboxes: Mapping[str, Any]) -> None:
        receive = self._executor.handlers["inbox"]
        for inbox, profile in inboxes.items():
            self._inbox.subscribe(
                msg.Packet, inbox, lambda each: receive(conversions.packet_from_ros(each)), profile
            )

    def _wire(self, revisions: Sequence[Identity]) -> None:
        """Few endpoints keep discovery quick, so each is made only once a revision needs it."""
        if self._topics:
            self._topics.follow(revisions)
        handlers = {
            name: x for name, x in self._executor.handlers.items() if name not in self._heard
        }
        listen(self._inbox, self._namespace, handlers)
        self._heard.update(handlers)
        has_action = any(x.action for each in revisions for x in each.problem.algorithms.values())
        for node in self._servers if has_action and not self._can_cancel else ():
            node.serve(CancelRun, f"{self._home}/cancel", self._on_cancel, stays=True)
        self._can_cancel |= has_action

    def _on_cancel(self, request: CancelRun.Request, respond: Callable[[Any], None]) -> None:
        respond(CancelRun.Response(was_open=self._executor.robot.calls.cancel(request.id)))

    def _on_run(self, request: Run.Request, respond: Callable[[Run.Response], None]) -> None:
        def reply(answer: Reply) -> None:
            respond(conversions.reply_to_ros(answer))

        if not 0 <= request.timeout_seconds < math.inf or len(request.id) > _LONGEST_ID:
            why = f"the timeout must be 0 or more, and the id at most {_LONGEST_ID} characters"
            reply(Reply(replies.BAD_REQUEST, why))
            return
        inputs = conversions.values_from_ros(request.inputs)
        self._executor.robot.calls.call(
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
