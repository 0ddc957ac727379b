"""What may be a name, and the spellings of the tiers."""

from __future__ import annotations

from collections.abc import Collection

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.model.parts import CLOUD, FOG, REQUESTER, ROBOT, Algorithm

LONGEST_NAME = 200
TIERS = (ROBOT, FOG, CLOUD)

Place = tuple[str | int, ...]

_WORDS = {"edge": ROBOT, REQUESTER: REQUESTER} | {tier: tier for tier in TIERS}


def tier_named(text: str) -> str:
    """The model's word for a tier as a user typed it: `Robot` and `edge` are `robot`."""
    return _WORDS.get(text.lower(), text)


def place_of(algorithm: Algorithm) -> Place:
    """In the file, also of a variant."""
    within = ("variants", algorithm.variant) if algorithm.variant else ()
    return ("algorithms", algorithm.family, *within)


def visible(text: str) -> str:
    """`text` with each character that a terminal would obey or hide written as its escape."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def check_name(name: str, known: Collection[str], kind: str, place: Place = ()) -> None:
    """Raise ProblemError, with the nearest right name, unless `name` is among `known`."""
    if not isinstance(name, str) or name not in known:
        shown = visible(str(name)[:LONGEST_NAME])
        raise ProblemError(f"unknown {kind} '{shown}'; {suggest(shown, known)}", place)


def check_spelling(name: object, place: Place) -> None:
    """Any visible text is a name."""
    if not isinstance(name, str) or not name:
        raise ProblemError(f"{name!r} is not a name; write some text", place)
    if len(name) > LONGEST_NAME:
        raise ProblemError(f"the name is over {LONGEST_NAME} characters long; shorten it", place)
    if not name.isprintable() or name != name.strip():
        raise ProblemError(
            f"'{visible(name)}' has an invisible character, or a space at one end; remove it", place
        )


def check_names(names: object, place: Place) -> None:
    """A sequence of names, each given once."""
    if not isinstance(names, tuple | list):
        raise ProblemError(f"{names!r} is not a tuple of names; write ('a', 'b')", place)
    seen = set()
    for name in names:
        check_spelling(name, place)
        if name in seen:
            raise ProblemError(f"'{name}' is listed twice; remove one", place)
        seen.add(name)
