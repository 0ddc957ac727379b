"""What the readers of a bag's files give."""

from __future__ import annotations

from typing import NamedTuple


class BagRecord(NamedTuple):
    """A serialised message, and when it was recorded."""

    topic: str
    type: str
    nanoseconds: int
    raw: bytes


class Damage(NamedTuple):
    """Messages are missing at this place."""

    words: str
