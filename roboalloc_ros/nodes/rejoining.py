"""Join the network anew when this computer gets a new address, without ending the process.

A DDS participant announces the addresses that it began with, and its peers keep to those. So the
fleet gets a new participant. The robot's nodes that began before know only the old one, which
therefore stays.
"""

from __future__ import annotations

import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple

import rclpy
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.base import addresses, participants
from roboalloc_ros.fleet.base.addresses import Addresses, AddressWatch
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.nodes.base.roaming import RoamingNode
from roboalloc_ros.nodes.base.spinner import Spinner
from roboalloc_ros.nodes.vendors import fast_dds, rmw

log = logging.getLogger(__name__)

_MOST_BERTHS = 4  # each takes a pair of the domain's ports, and a dozen threads
_FAREWELL_SECONDS = 2.0  # for an old participant to tell its peers which topics have left it


class Party(NamedTuple):
    """A process's nodes in one domain, and what to make a further participant for them within."""

    nodes: Sequence[RoamingNode]
    joining: Callable[[], AbstractContextManager[object]]


@dataclass(eq=False)
class _Berth:
    """The participants that began together: a context for each party, and their sockets."""

    announced: Addresses
    contexts: list[Context]
    sockets: set[tuple[int, str]]
    left: float = math.inf
    is_confined: bool = False


class Rejoiner:
    """Watches the addresses. The first participants have `announced`, and have just been made."""

    def __init__(self, loop: Loop, parties: Sequence[Party], announced: Addresses) -> None:
        self._loop = loop
        self._parties = parties
        self._watch = AddressWatch(announced)
        self._servers = os.environ.get("ROS_DISCOVERY_SERVER", "")
        contexts = [party.nodes[0].nodes[0].context for party in parties]
        self._berths = [_Berth(announced, contexts, participants.open_sockets())]

    def start(self) -> None:
        if rmw.is_cyclone() or (rmw.is_fast_dds() and not fast_dds.stays_on_this_machine()):
            self._loop.keep_doing(self._look, addresses.LOOK_SECONDS)

    def spinners(self) -> list[Spinner]:
        """Any thread may ask, without the lock."""
        nodes = (each for party in self._parties for each in party.nodes)
        return [spinner for each in nodes for spinner in each.spinners.copy().values()]

    def close(self) -> None:
        """Call it after the loop is closed. The first participants are their maker's to end."""
        for berth in self._berths[1:]:
            self._end(berth, contextlib.nullcontext())

    def _look(self) -> None:
        present = addresses.current()
        if self._watch.is_due(present, self._loop.now()):
            try:
                self._rejoin(present)
            except FleetError as error:
                self._watch.announce(present)
                words = "this computer's addresses are now %s, and %s; restart this process"
                log.error(words, addresses.in_words(present), error)
        self._confine(present)

    def _rejoin(self, present: Addresses) -> None:
        if not fast_dds.read_addresses_again():
            raise FleetError("the middleware cannot take them up")
        announced = present & addresses.current()
        self._watch.announce(announced)
        if len(self._berths) >= _MOST_BERTHS:
            self._berths.remove(idlest := min(self._berths[1:-1], key=self._last_heard))
            self._end(idlest, self._loop.held())
        before = participants.open_sockets()
        has_lost = any(self._is_stranded(each, announced) for each in self._berths)
        contexts = [self._enter(party, has_lost) for party in self._parties]
        self._berths[-1].left = self._loop.now()
        self._berths.append(_Berth(announced, contexts, participants.open_sockets() - before))
        addresses.allow_for_lost_addresses(each for each, _ in self._berths[-1].sockets)
        log.info("joining the network anew, as %s", addresses.in_words(announced))

    def _enter(self, party: Party, has_lost: bool) -> Context:
        context, domain = Context(), party.nodes[0].nodes[0].context.get_domain_id()
        with party.joining():
            options = SignalHandlerOptions.NO
            rclpy.init(
                args=sys.argv, context=context, domain_id=domain, signal_handler_options=options
            )
            namesakes = {each: each.namesake_in(context) for each in party.nodes}
            # A discovery server also tells of nodes whose address is gone.
            is_trusted = not (has_lost and os.environ.get("ROS_DISCOVERY_SERVER"))
        with self._loop.held():
            for each, namesake in namesakes.items():
                each.enter(namesake, is_trusted)
        return context

    def _end(self, berth: _Berth, lock: AbstractContextManager[object]) -> None:
        pairs = zip(self._parties, berth.contexts, strict=True)
        with lock:
            endings = [each.leave(context) for party, context in pairs for each in party.nodes]
        for end in (*endings, *(context.try_shutdown for context in berth.contexts)):
            end()

    def _last_heard(self, berth: _Berth) -> float:
        nodes = (each for party in self._parties for each in party.nodes)
        return max(
            x.last_heard.get(context, -math.inf) for x in nodes for context in berth.contexts
        )

    def _is_stranded(self, berth: _Berth, present: Addresses) -> bool:
        return addresses.is_stranded(berth.announced, present, self._servers)

    def _confine(self, present: Addresses) -> None:
        """Keep to loopback each old participant that the network cannot reach.

        Other computers then forget it, and stop sending to its lost address. And it reaches the
        robot's old nodes, which give that address for any topic that they open later.
        """
        for berth in self._berths:
            is_left = self._loop.now() - berth.left > _FAREWELL_SECONDS
            is_stranded = is_left and self._is_stranded(berth, present)
            if is_stranded != berth.is_confined:
                berth.is_confined = is_stranded
                descriptors = (each for each, _ in berth.sockets & participants.open_sockets())
                addresses.keep_to_loopback(descriptors, is_stranded)
