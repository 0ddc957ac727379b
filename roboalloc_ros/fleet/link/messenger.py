"""Typed parcels over the channel. One to this machine itself touches no network."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.link.channel import Channel
from roboalloc_ros.fleet.wire import framing, validation
from roboalloc_ros.fleet.wire.framing import Blob

Header = TypeVar("Header")


class Messenger:
    """Sends peer messages as parcels, and hands each that arrives to the handler for its kind."""

    def __init__(self, channel: Channel, digest: str) -> None:
        self.name = channel.name
        self.channel = channel
        self._digest = digest
        self._handlers: dict[str, tuple[type, Callable[[str, Any, Sequence[Blob]], None]]] = {}
        channel.deliver = self._receive

    def on(
        self, kind: type[Header], handler: Callable[[str, Header, Sequence[Blob]], None]
    ) -> None:
        self._handlers[kind.__name__] = (kind, handler)

    def send(self, peer: str, header: object, blobs: Sequence[Blob] = (), tag: str = "") -> None:
        kind = type(header).__name__
        if peer == self.name:
            _, handler = self._handlers[kind]
            handler(peer, header, blobs)
        else:
            parcel = b"".join(framing.pack((kind, self._digest, header), blobs))
            self.channel.send(peer, parcel, tag)

    def _receive(self, sender: str, parcel: Blob) -> None:
        envelope, blobs = framing.unpack(parcel)
        match envelope:
            case [str(name), str(digest), dict(fields)] if name in self._handlers:
                if digest != self._digest:
                    raise PayloadError(f"{sender} runs a different problem file")
                kind, handler = self._handlers[name]
                handler(sender, validation.build(kind, fields), blobs)
            case _:
                raise PayloadError(f"a parcel from {sender} is of no known kind")
