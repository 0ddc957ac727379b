"""Typed parcels over the channel. One to this machine itself touches no network.

A value is coded for the link where that pays. Coding and decoding run outside the loop's lock.
What a worker is to take stays compressed, so that a server's executor need not touch its pixels.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import FOREMOST, Precedence
from roboalloc_ros.fleet.link.channel import Channel
from roboalloc_ros.fleet.link.coding_costs import ANY_VALUE, Cargo, Coded, CodingCosts
from roboalloc_ros.fleet.link.peer_clocks import PeerClocks
from roboalloc_ros.fleet.wire import compression, framing, validation
from roboalloc_ros.fleet.wire.composed import Compressed
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD, Blob
from roboalloc_ros.fleet.wire.peer_messages import CRITICAL_FIELDS, PartedWork, Work
from roboalloc_ros.fleet.wire.timeline import LinkCrossing

log = logging.getLogger(__name__)
Header = TypeVar("Header")
Handler = Callable[[str, Header, Sequence[Blob]], None]

_MOST_IN_CODING = 256
_GIVING_SECONDS = 1.0


@dataclass(frozen=True)
class CodedBlob:
    """Which blob of a parcel is coded, and what it decodes to."""

    index: int
    size: int
    has_jpeg: bool


@dataclass(frozen=True)
class CodingNote:
    """Goes with a parcel that has coded blobs. Coding them held it up for `seconds`."""

    tag: str
    blobs: tuple[CodedBlob, ...]
    seconds: float = 0.0


@dataclass(eq=False)
class _InCoding:
    """A parcel that is being coded, or with a `sender` decoded."""

    tag: str
    sender: str = ""
    is_cancelled: bool = False


class Messenger:
    """Sends peer messages as parcels, and hands each that arrives to its kind's handlers.

    It takes parcels only of its own `origin`: the digest of the fleet's file before any reload.
    """

    def __init__(self, loop: Loop, channel: Channel, origin: str) -> None:
        self.name = channel.name
        self.channel = channel
        self.costs = CodingCosts(loop)
        self._loop = loop
        self.origin = origin
        self.clocks = PeerClocks()
        self._in_coding: set[_InCoding] = set()
        self._handlers: dict[str, tuple[type, list[Handler[Any]]]] = {}
        channel.deliver = self._receive

    def on(self, kind: type[Header], handler: Handler[Header]) -> None:
        self._handlers.setdefault(kind.__name__, (kind, []))[1].append(handler)

    def off(self, kind: type[Header], handler: Handler[Header]) -> None:
        handlers = self._handlers[kind.__name__][1]
        self._handlers[kind.__name__] = kind, [each for each in handlers if each != handler]

    def send(
        self,
        peer: str,
        header: object,
        blobs: Sequence[Blob] = (),
        tag: str = "",
        cargo: Sequence[Cargo] = (),
        precedence: Precedence = FOREMOST,
    ) -> None:
        """`cargo` says what each blob is. Without it, none is coded."""
        if peer == self.name:
            self._hand_over(peer, header, blobs)
            return
        bandwidth = self.channel.window(peer).bandwidth
        worth = {i: c for i, c in enumerate(cargo) if self.costs.pays(c, len(blobs[i]), bandwidth)}
        if not worth or len(self._in_coding) >= _MOST_IN_CODING:
            self.channel.send(peer, self._parcel(header, blobs), tag, precedence)
            return

        began = self._loop.now()

        def encode() -> dict[int, Coded]:
            return {index: self.costs.encode(each, blobs[index]) for index, each in worth.items()}

        def send_coded(coded: dict[int, Coded]) -> None:
            for index, each in worth.items():
                self.costs.note(each, coded[index])
            parcel = self._coded_parcel(header, blobs, tag, coded, self._loop.now() - began)
            self.channel.send(peer, parcel, tag, precedence)

        self._work_on(_InCoding(tag), encode, send_coded)

    def give(
        self, peer: str, header: object, blobs: Sequence[Blob], what: str, precedence: Precedence
    ) -> None:
        """Send exact values that a peer has asked for, unless they are on their way already."""
        tag = f"{what} for {peer}"
        if not self.is_moving(tag, _GIVING_SECONDS):
            self.send(peer, header, blobs, tag, [ANY_VALUE] * len(blobs), precedence)

    def cancel(self, tag: str) -> None:
        self.channel.cancel(tag)
        for each in self._in_coding:
            each.is_cancelled = each.is_cancelled or each.tag == tag

    def is_moving(self, tag: str, patience: float) -> bool:
        is_coded = any(each.tag == tag for each in self._in_coding)
        return is_coded or self.channel.is_moving(tag, patience)

    def round_trip(self, peer: str) -> float:
        return 0.0 if peer == self.name else self.channel.window(peer).round_trip

    def is_receiving(self, peer: str) -> bool:
        is_decoded = any(each.sender == peer for each in self._in_coding)
        return is_decoded or self.channel.is_receiving(peer)

    def _hand_over(self, sender: str, header: object, blobs: Sequence[Blob]) -> None:
        for handler in self._handlers[type(header).__name__][1]:
            handler(sender, header, blobs)

    def _parcel(self, header: object, blobs: Sequence[Blob], *note: CodingNote) -> bytes:
        """Its kind names the critical fields in use, so a release that lacks one drops it."""
        kind = "+".join((type(header).__name__, *getattr(header, "critical_fields", ())))
        return b"".join(framing.pack((kind, self.origin, header, *note), blobs))

    def _class_of(self, kind: str) -> type | None:
        """None if this release lacks it, or one of its critical fields."""
        name, *critical = kind.split("+")
        is_known = name in self._handlers and CRITICAL_FIELDS.issuperset(critical)
        return self._handlers[name][0] if is_known else None

    def _coded_parcel(
        self,
        header: object,
        blobs: Sequence[Blob],
        tag: str,
        coded: dict[int, Coded],
        seconds: float,
    ) -> bytes:
        smaller = {index: each for index, each in coded.items() if len(each.blob) < each.size}
        labels = tuple(CodedBlob(index, x.size, x.has_jpeg) for index, x in smaller.items())
        sent = [smaller[i].blob if i in smaller else blob for i, blob in enumerate(blobs)]
        return self._parcel(header, sent, CodingNote(tag, labels, seconds))

    def _work_on(
        self, item: _InCoding, work: Callable[[], Any], then: Callable[[Any], None]
    ) -> None:
        def attempt() -> Any:
            try:
                return None if item.is_cancelled else work()
            except (PayloadError, MemoryError) as error:
                log.warning("dropped a message: %s", str(error) or "no memory to code it")
                return None

        def finish(made: Any) -> None:
            self._in_coding.remove(item)
            if made is not None and not item.is_cancelled:
                then(made)

        self._in_coding.add(item)
        self._loop.in_background(attempt, finish)

    def _receive(self, sender: str, parcel: Blob) -> None:
        envelope, blobs = framing.unpack(parcel)
        match envelope:
            case [str(kind), str(origin), dict(fields), *notes] if known := self._class_of(kind):
                if origin != self.origin:
                    raise PayloadError(f"{sender} runs a different problem file")
                header: object = validation.build(known, fields, is_tolerant=True)
                handle = functools.partial(self._take, sender, header, self._loop.now())
                if notes:
                    note = validation.build(CodingNote, notes[0], is_tolerant=True)
                    self._decode(
                        sender, header, note, blobs, functools.partial(handle, note.seconds)
                    )
                else:
                    handle(0.0, blobs)
            case _:
                raise PayloadError(f"a parcel from {sender} is of no known kind")

    def _take(
        self, sender: str, header: object, came: float, coding: float, blobs: Sequence[Blob]
    ) -> None:
        if isinstance(header, Work | PartedWork):
            header = header.having_crossed(LinkCrossing(self.name, coding, came, self._loop.now()))
        self._hand_over(sender, header, blobs)

    def _decode(
        self,
        sender: str,
        header: object,
        note: CodingNote,
        blobs: list[Blob],
        handle: Callable[..., None],
    ) -> None:
        is_whole = all(each.index < len(blobs) for each in note.blobs)
        if not is_whole or sum(each.size for each in note.blobs) > MAX_PAYLOAD:
            raise PayloadError(f"a coded parcel from {sender} is incomplete, or too large")
        here = [each for each in note.blobs if not self._is_for_a_worker(header, each.index)]
        for each in (each for each in note.blobs if each not in here):
            blobs[each.index] = Compressed(blobs[each.index], each.size, each.has_jpeg)
        if not here:
            handle(blobs)
            return
        if len(self._in_coding) >= _MOST_IN_CODING:
            raise PayloadError(f"too many coded parcels wait, the last from {sender}")

        def restore() -> list[Blob]:
            for each in here:
                blobs[each.index] = compression.restore(blobs[each.index], each.size, each.has_jpeg)
            return blobs

        self._work_on(_InCoding(note.tag, sender), restore, handle)

    def _is_for_a_worker(self, header: object, index: int) -> bool:
        """Not a robot's own results, nor a part that is kept for many requests."""
        if isinstance(header, PartedWork):
            return index < len(header.labels) and not header.labels[index].token
        return isinstance(header, Work) and header.robot != self.name
