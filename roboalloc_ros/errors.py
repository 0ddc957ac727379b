"""The errors that roboalloc raises on purpose. Each reads as one message for the user."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_NAMES_SHOWN = 12


class RoboallocError(Exception):
    """Base of every error below."""


class ProblemError(RoboallocError, ValueError):
    """A problem, a plan or an option is wrong.

    `place` is the chain of keys that leads to the fault in the problem file, such as
    `("algorithms", "match", "after")`. `source` is `file:line` where that is known.
    """

    def __init__(self, cause: str, place: Iterable[str | int] = (), source: str = "") -> None:
        self.cause = cause
        self.place = tuple(place)
        self.source = source
        keys = ".".join(str(key) for key in self.place)
        super().__init__(": ".join(part for part in (source, keys, cause) if part))


class FleetError(RoboallocError):
    """The live fleet cannot be started or reached."""


class PayloadError(RoboallocError, ValueError):
    """A value cannot travel between algorithms, or what arrived is malformed."""


class RequestError(RoboallocError):
    """A request got no result. `algorithm` and `machine` are empty where they do not apply."""

    def __init__(self, code: str, message: str, algorithm: str = "", machine: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.algorithm = algorithm
        self.machine = machine


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` could be a slip for."""
    by_lower = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower(), by_lower, n=1)
    return by_lower[near[0]] if near else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for a wrong name: the nearest right one, or else a list of them."""
    names = list(dict.fromkeys(known))
    if (near := nearest(name, names)) is not None:
        return f"did you mean '{near}'?"
    if not names:
        return "none is defined"
    more = ", ..." if len(names) > _MOST_NAMES_SHOWN else ""
    return f"choose from {', '.join(names[:_MOST_NAMES_SHOWN])}{more}"
