"""The allocator node."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from roboalloc import msg, srv
from roboalloc.srv import Reallocate, Snapshot

from roboalloc_ros.errors import FleetError, PayloadError
from roboalloc_ros.fleet.allocation.allocator import Allocator
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.settings import AllocatorSettings
from roboalloc_ros.fleet.base.store import Store, state_path
from roboalloc_ros.fleet.revisions.archive import open_archive
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.documents import StatusDocument, sealed
from roboalloc_ros.fleet.wire.load import FleetLoad
from roboalloc_ros.fleet.wire.messages import Order, Verdict
from roboalloc_ros.fleet.wire.operations import OPERATIONS, OperationResult
from roboalloc_ros.fleet.wire.status import FleetStatus
from roboalloc_ros.nodes import middleware
from roboalloc_ros.nodes.base import logs, parameters, qos
from roboalloc_ros.nodes.base.bare import bare, on_wall_time
from roboalloc_ros.nodes.base.conversions import ros_type, to_ros
from roboalloc_ros.nodes.base.fleet_topics import FLEET_TOPICS, listen
from roboalloc_ros.nodes.base.roaming import Intake, RoamingNode
from roboalloc_ros.nodes.displays.diagnostics import diagnostics_of
from roboalloc_ros.nodes.displays.markers import MarkerPublisher
from roboalloc_ros.nodes.rejoining import Party

log = logging.getLogger(__name__)

_SENT = (
    "roster",
    "next_map",
    "assignment_map",
    "map_documents",
    "worker_counts",
    "briefing",
    "directives",
)


class AllocatorNodes:
    """Connects the allocator to its topics and services.

    `node` has the parameters and publishers; a hidden one takes messages and calls.
    """

    def __init__(self, loop: Loop) -> None:
        self.node = node = Node(
            "allocator", namespace=names.DEFAULT_NAMESPACE, parameter_overrides=on_wall_time()
        )
        logs.log_to(node)
        settings = parameters.declare(node, AllocatorSettings)
        self._namespace = node.get_namespace()
        store = Store(state_path(settings.state_dir, self._namespace, "allocator"))
        sender = RoamingNode(node, loop, spins=False)
        self._publishers = {
            name: sender.create_publisher(
                ros_type(FLEET_TOPICS[name].record), name, FLEET_TOPICS[name].sent
            )
            for name in _SENT
        }
        self._statuses = sender.create_publisher(msg.FleetStatus, "status", qos.LATCHED)
        self._loads = sender.create_publisher(msg.FleetLoad, "fleet_load", qos.LATCHED)
        self._documents = sender.create_publisher(msg.Document, "status_documents", qos.LATCHED)
        self._diagnostics = sender.create_publisher(
            DiagnosticArray, "/diagnostics", qos.DIAGNOSTICS
        )
        self._markers = MarkerPublisher(sender, loop)
        self._loop = loop
        archive = open_archive(settings, self._namespace)
        self._allocator = Allocator(
            parameters.load_problem(archive, is_cautious=True), settings, loop, self, store, archive
        )
        self._metrics = None
        if settings.metrics_port:
            from roboalloc_ros.views.metrics import MetricsPage  # few fleets need its library

            self._metrics = MetricsPage(settings.metrics_address, settings.metrics_port)
        self._services: list[Intake] = []
        self.nodes = (node, self._listening_node())
        self._inbox = RoamingNode(self.nodes[1], loop)
        self.parties = [Party((sender, self._inbox), middleware.tuned)]
        listen(self._inbox, self._namespace, self._allocator.handlers)

    def start(self) -> None:
        log.info("the allocator is up in %s; waiting for machines", self._namespace)
        self._allocator.start()
        self._inbox.start()

    def close(self) -> None:
        self._loop.close()
        self._inbox.join()
        self._allocator.close()

    def broadcast(self, topic: str, record: Any) -> None:
        self._publishers[topic].publish(to_ros(record))

    def send_status(self, fleet: FleetStatus, load: FleetLoad, document: StatusDocument) -> None:
        self._loop.call(self._documents.publish, to_ros(sealed(document, fleet.map.epoch)))
        stamp = self.node.get_clock().now().to_msg()
        self._loop.call(self._loads.publish, to_ros(load))
        self._loop.call(self._statuses.publish, to_ros(fleet))
        diagnostics = diagnostics_of(fleet, document, self._namespace, stamp)
        self._loop.call(self._diagnostics.publish, diagnostics)
        self._markers.show(fleet, load, document)
        if self._metrics:
            with self._loop.held():
                self._metrics.show(fleet, document, self._allocator.membership.documents())

    def set_acting(self, acting: bool) -> None:
        self._markers.set_acting(acting)
        while self._services:
            self._inbox.withdraw(self._services.pop())
        if acting:
            self._services += [
                self._inbox.serve(Reallocate, "reallocate", self._on_reallocate, insist=True),
                self._inbox.serve(Snapshot, "snapshot", self._on_snapshot, insist=True),
                *map(self._serve_operation, OPERATIONS),
            ]

    def _listening_node(self) -> Node:
        rules = ["--ros-args", "-r", "__node:=_allocator_inbox"]
        return Node(
            "_allocator_inbox",
            namespace=self._namespace,
            cli_args=rules,
            **bare(),
        )

    def _serve_operation(self, kind: type) -> Intake:
        name, service = OPERATIONS[kind][0], getattr(srv, OPERATIONS[kind][1])

        def handle(request: Any, respond: Callable[[Any], None]) -> None:
            def reply(result: OperationResult) -> None:
                respond(to_ros(result, service.Response))

            try:
                self._allocator.operations.ask(validation.build(kind, request), reply)
            except PayloadError as error:
                reply(OperationResult(False, str(error)))

        return self._inbox.serve(service, name, handle, insist=True)

    def _on_reallocate(self, request: Reallocate.Request, respond: Callable[[Any], None]) -> None:
        def reply(verdict: Verdict) -> None:
            respond(to_ros(verdict, Reallocate.Response))

        try:
            self._allocator.replanner.order(validation.build(Order, request), reply)
        except PayloadError as error:
            reply(Verdict(False, str(error)))

    def _on_snapshot(self, request: Snapshot.Request, respond: Callable[[Any], None]) -> None:
        try:
            respond(
                Snapshot.Response(success=True, problem=self._allocator.snapshot(request.latest))
            )
        except FleetError as error:
            respond(Snapshot.Response(success=False, message=str(error)))
