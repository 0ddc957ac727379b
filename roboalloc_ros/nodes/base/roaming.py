"""A node whose topics and services can be opened again in a new DDS participant."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from rclpy.context import Context
from rclpy.node import Node
from rclpy.qos import QoSProfile

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.overlap import Repeats
from roboalloc_ros.nodes.base.bare import bare, named_node
from roboalloc_ros.nodes.base.roaming_publisher import RoamingPublisher
from roboalloc_ros.nodes.base.spinner import Spinner

# Of subscriptions that end at once, a discovery server may tell its clients only the last. They
# would go on sending to an address that is gone.
_TURN_SECONDS = 0.1


@dataclass(eq=False)
class Intake:
    """A subscription or a service: how to make it on a spinner, and where it has been made."""

    make: Callable[..., Any]
    stays: bool
    made: dict[Node, Any] = field(default_factory=dict)
    repeats: Repeats = field(default_factory=Repeats)


class RoamingNode:
    """Stands for a node, and for its namesakes in later participants. Use it under the lock.

    What is for the fleet moves to the newest. What `stays` is for the robot's own nodes, and is
    in all of them. Without `spins` it only publishes, and an rclpy executor may have the node.
    """

    def __init__(self, node: Node, loop: Loop, spins: bool = True) -> None:
        self.nodes = [node]
        self.spinners = {node: Spinner(node, loop)} if spins else {}
        self.last_heard: dict[Context, float] = {}
        self._loop = loop
        self._is_trusted = True
        self._intakes: list[Intake] = []
        self._publishers: list[RoamingPublisher] = []

    def create_publisher(
        self, kind: Any, topic: str, profile: QoSProfile, stays: bool = False
    ) -> RoamingPublisher:
        publisher = RoamingPublisher(self._loop, kind, topic, profile, stays)
        for node in self._nodes_for(stays):
            publisher.open(node, self._is_trusted)
        self._publishers.append(publisher)
        return publisher

    def destroy_publisher(self, publisher: RoamingPublisher) -> None:
        self._publishers.remove(publisher)
        for node in self.nodes:
            publisher.close(node)

    def subscribe(self, *arguments: Any, stays: bool = False, **options: Any) -> Intake:
        """As `Spinner.subscribe`."""
        return self._add(
            lambda spinner, **more: spinner.subscribe(*arguments, **options, **more), stays
        )

    def serve(self, *arguments: Any, stays: bool = False, **options: Any) -> Intake:
        """As `Spinner.serve`."""
        return self._add(
            lambda spinner, **more: spinner.serve(*arguments, **options, **more), stays
        )

    def withdraw(self, intake: Intake) -> None:
        self._intakes.remove(intake)
        for node in self.nodes:
            self._close(intake, node)

    def start(self) -> None:
        for spinner in self.spinners.values():
            spinner.start()

    def join(self) -> None:
        for spinner in self.spinners.values():
            spinner.join()

    def namesake_in(self, context: Context) -> Node:
        first = self.nodes[0]
        return named_node(first.get_name(), first.get_namespace(), context=context, **bare())

    def enter(self, node: Node, is_trusted: bool) -> None:
        """`node` is a namesake. See `RoamingPublisher.open` for `is_trusted`."""
        former, self._is_trusted = self.nodes[-1], is_trusted
        self.nodes.append(node)
        if self.spinners:
            self.spinners[node] = Spinner(node, self._loop)
            self.spinners[node].start()
        for intake in self._intakes:
            self._open(intake, node)
        moved = (each for each in self._intakes if not each.stays)
        for turn, intake in enumerate(moved, start=1):
            self._loop.later(turn * _TURN_SECONDS, functools.partial(self._close, intake, former))
        for publisher in self._publishers:
            publisher.open(node, is_trusted)
            if not publisher.stays:
                publisher.close(former)

    def leave(self, context: Context) -> Callable[[], None]:
        """Gives what ends its namesake there, to be called outside the lock."""
        (node,) = (each for each in self.nodes if each.context is context)
        self.nodes.remove(node)
        self.last_heard.pop(context, None)
        for publisher in self._publishers:
            publisher.close(node)
        for intake in self._intakes:
            intake.made.pop(node, None)
        return functools.partial(_end, node, self.spinners.pop(node, None))

    def _nodes_for(self, stays: bool) -> list[Node]:
        return self.nodes if stays else self.nodes[-1:]

    def _add(self, make: Callable[..., Any], stays: bool) -> Intake:
        intake = Intake(make, stays)
        for node in self._nodes_for(stays):
            self._open(intake, node)
        self._intakes.append(intake)
        return intake

    def _open(self, intake: Intake, node: Node) -> None:
        def is_first(key: Hashable) -> bool:
            if is_new := intake.repeats.is_first(key):
                self.last_heard[node.context] = self._loop.now()
            return is_new

        def is_newest(_: Hashable) -> bool:
            return node is self.nodes[-1]

        admits = is_first if intake.stays else is_newest
        intake.made[node] = intake.make(self.spinners[node], admits=admits)

    def _close(self, intake: Intake, node: Node) -> None:
        if node in intake.made:
            self.spinners[node].withdraw(intake.made.pop(node))


def _end(node: Node, spinner: Spinner | None) -> None:
    if spinner:
        spinner.stop()
    node.destroy_node()
