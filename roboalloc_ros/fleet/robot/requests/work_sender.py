"""The first parcels of an attempt. What does not change, such as a map, crosses a link once."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.base.priorities import FOREMOST, Precedence
from roboalloc_ros.fleet.host.kept_parts import Shelf
from roboalloc_ros.fleet.link.cargo import input_cargo, output_cargo
from roboalloc_ros.fleet.link.coding_costs import ANY_VALUE, LEAST_BYTES, Cargo
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.composed import Part, parts_of
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import (
    PartedWork,
    PartGiven,
    PartLabel,
    PartWanted,
    Work,
)
from roboalloc_ros.model.problem import Problem


class WorkSender:
    """It leaves out the parts that it has sent to a host before, and gives them when asked."""

    def __init__(self, messenger: Messenger) -> None:
        self._messenger = messenger
        self._shelves: dict[str, Shelf] = {}
        self._shelf_precedences: dict[str, Precedence] = {}
        self._sent: dict[tuple[str, str], str] = {}
        messenger.on(PartWanted, self._on_wanted)

    def first_hosts(self, problem: Problem, work: Work) -> list[str]:
        """Those that take something from the robot, or that wait for nothing."""
        hosts: dict[str, None] = {}
        for name, host in zip(work.algorithms, work.hosts, strict=True):
            earlier = problem.algorithms[name].after
            if name in work.fed or not earlier or not set(earlier) <= set(work.algorithms):
                hosts[host] = None
        return list(hosts)

    def send(self, me: Identity, host: str, work: Work, values: Mapping[str, Blob]) -> None:
        """`values` has the inputs, and the results that are followed, by algorithm."""
        there = [n for n, where in zip(work.algorithms, work.hosts, strict=True) if where == host]
        cargo = {name: input_cargo(me.problem, name) for name in there if name in work.fed}
        followed = self._followed_by(me.problem, there, work)
        work = dataclasses.replace(work, inputs=tuple(cargo), outputs=tuple(followed))
        cargo |= followed
        precedence = min((me.precedences[name] for name in there), key=lambda x: x.niceness)
        parts = [(name, part) for name in cargo for part in parts_of(values[name])]
        is_local = host == self._messenger.name
        labels = () if is_local else self._labels(host, parts, cargo, precedence)
        if not any(label.token or label.twin for label in labels):
            blobs = [values[name] for name in cargo]
            self._messenger.send(host, work, blobs, work.attempt, [*cargo.values()], precedence)
            return
        sent = [
            b"" if x.is_kept or x.twin else p.blob for x, (_, p) in zip(labels, parts, strict=True)
        ]
        # A part that the host keeps may later serve any algorithm, so it stays exact.
        kinds = [ANY_VALUE if part.token else cargo[name] for name, part in parts]
        self._messenger.send(host, PartedWork(work, labels), sent, work.attempt, kinds, precedence)

    def _labels(
        self,
        host: str,
        parts: Sequence[tuple[str, Part]],
        cargo: Mapping[str, Cargo],
        precedence: Precedence,
    ) -> tuple[PartLabel, ...]:
        """A frame that two algorithms take goes once, if both permit the same loss."""
        labels, firsts = [], dict[tuple[int, int], int]()
        for index, (name, part) in enumerate(parts):
            is_kept = self._sent.get((host, part.topic)) == part.token
            twin = 0
            if part.token:
                self._sent[host, part.topic] = part.token
                self._shelves.setdefault(part.topic, Shelf()).put(part.token, part.blob)
                self._shelf_precedences[part.topic] = precedence
            elif len(part.blob) >= LEAST_BYTES:
                twin = index - firsts.setdefault((id(part.blob), cargo[name].quality), index)
            labels.append(PartLabel(name, part.topic, part.token, part.is_repeat, is_kept, twin))
        return tuple(labels)

    def _followed_by(self, problem: Problem, there: Sequence[str], work: Work) -> dict[str, Cargo]:
        takers: dict[str, list[str]] = {}
        for name in there:
            for earlier in problem.algorithms[name].after:
                if earlier not in work.algorithms:
                    takers.setdefault(earlier, []).append(name)
        return {name: output_cargo(problem, name, each) for name, each in takers.items()}

    def _on_wanted(self, sender: str, wanted: PartWanted, blobs: Sequence[Blob]) -> None:
        if blob := self._shelves.get(wanted.topic, Shelf()).blobs.get(wanted.token):
            given = PartGiven(wanted.topic, wanted.token)
            precedence = self._shelf_precedences.get(wanted.topic, FOREMOST)
            self._messenger.give(sender, given, [blob], wanted.token, precedence)
