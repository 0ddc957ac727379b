"""Inputs that do not change, such as a map, cross a link once: the host keeps them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.peers import PeerHealth
from roboalloc_ros.fleet.link.messenger import Messenger
from roboalloc_ros.fleet.wire.composed import Part, joined
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.peer_messages import (
    PartedWork,
    PartGiven,
    PartLabel,
    PartWanted,
    Work,
)

Deliver = Callable[[str, Work, Sequence[Blob]], None]

_KEPT_PER_TOPIC = 2  # requests overlap, so one may still need the last but one
_UNUSED_SECONDS = 600.0
_ASK_SECONDS = 0.2


class Shelf:
    """The latest parts of one topic, by token."""

    def __init__(self) -> None:
        self.blobs: dict[str, Blob] = {}
        self.used = -math.inf

    def put(self, token: str, blob: Blob) -> None:
        self.blobs[token] = blob
        while len(self.blobs) > _KEPT_PER_TOPIC:
            del self.blobs[next(iter(self.blobs))]


@dataclass
class _Parked:
    """Work that lacks a part. It is given up at `deadline`."""

    sender: str
    parted: PartedWork
    blobs: Sequence[Blob]
    deadline: float


class PartKeeper:
    """Work waits here for a part that was overtaken or lost."""

    def __init__(
        self, loop: Loop, messenger: Messenger, health: PeerHealth, deliver: Deliver
    ) -> None:
        self._loop = loop
        self._messenger = messenger
        self._deliver = deliver
        self._shelves: dict[tuple[str, str], Shelf] = {}
        self._parked: dict[str, _Parked] = {}
        self._is_asking = False
        health.watch(lambda: {sender for sender, _ in self._shelves}, self._forget)
        messenger.on(PartedWork, self._on_work)
        messenger.on(PartGiven, self._on_given)

    def is_receiving(self, attempt: str) -> bool:
        """Whether the attempt waits for a part that may be on its way."""
        parked = self._parked.get(attempt)
        return parked is not None and self._messenger.is_receiving(parked.sender)

    def cancel(self, attempt: str) -> None:
        self._parked.pop(attempt, None)

    def _forget(self, senders: Collection[str]) -> None:
        """Also what has not been used for long. A part that is needed again is asked for."""
        since = self._loop.now() - _UNUSED_SECONDS
        self._shelves = {
            key: shelf
            for key, shelf in self._shelves.items()
            if key[0] not in senders and shelf.used > since
        }

    def _on_work(self, sender: str, parted: PartedWork, blobs: Sequence[Blob]) -> None:
        if len(blobs) != len(parted.labels):
            raise PayloadError(f"work from {sender} is incomplete")
        if any(label.twin > index for index, label in enumerate(parted.labels)):
            raise PayloadError(f"work from {sender} repeats a part that it does not have")
        blobs = [blobs[index - label.twin] for index, label in enumerate(parted.labels)]
        for label, blob in zip(parted.labels, blobs, strict=True):
            if label.token and not label.is_kept:
                self._shelf(sender, label.topic).put(label.token, bytes(blob))
        deadline = self._loop.now() + parted.work.remaining_seconds
        self._parked[parted.work.attempt] = _Parked(sender, parted, blobs, deadline)
        self._release()
        if not self._is_asking:
            self._ask()

    def _on_given(self, sender: str, given: PartGiven, blobs: Sequence[Blob]) -> None:
        self._shelf(sender, given.topic).put(given.token, b"".join(blobs))
        self._release()

    def _release(self) -> None:
        for attempt, parked in list(self._parked.items()):
            if attempt in self._parked and not self._lacking(parked):
                del self._parked[attempt]
                self._deliver(parked.sender, parked.parted.work, self._inputs(parked))

    def _ask(self) -> None:
        now = self._loop.now()
        self._parked = {key: each for key, each in self._parked.items() if now < each.deadline}
        wanted = {
            (p.sender, x.topic, x.token) for p in self._parked.values() for x in self._lacking(p)
        }
        for sender, topic, token in wanted:
            if not self._messenger.is_receiving(sender):
                self._messenger.send(sender, PartWanted(topic, token))
        self._is_asking = bool(wanted)
        if wanted:
            round_trip = max(self._messenger.channel.window(each[0]).round_trip for each in wanted)
            self._loop.later(_ASK_SECONDS + round_trip, self._ask)

    def _lacking(self, parked: _Parked) -> list[PartLabel]:
        kept = (label for label in parked.parted.labels if label.is_kept)
        return [x for x in kept if x.token not in self._shelf(parked.sender, x.topic).blobs]

    def _inputs(self, parked: _Parked) -> list[Blob]:
        work = parked.parted.work
        parts: dict[str, list[Part]] = {name: [] for name in work.inputs + work.outputs}
        for label, blob in zip(parked.parted.labels, parked.blobs, strict=True):
            if label.is_kept:
                blob = self._shelf(parked.sender, label.topic).blobs[label.token]
            part = Part(blob, label.topic, label.token, label.is_repeat)
            parts.setdefault(label.algorithm, []).append(part)
        return list(map(joined, parts.values()))

    def _shelf(self, sender: str, topic: str) -> Shelf:
        shelf = self._shelves.setdefault((sender, topic), Shelf())
        shelf.used = self._loop.now()
        return shelf
