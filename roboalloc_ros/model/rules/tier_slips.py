"""Tiers that look misspelt. Any word is a tier, so `robto` would make a server of a robot.

A slip that is nearly certain is refused, unless the file names that tier elsewhere too. Every other
near miss gets a warning.
"""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import TIERS, tier_named
from roboalloc_ros.model.parts import (
    CLOUD,
    FOG,
    ROBOT,
    Algorithm,
    Machine,
)

_MOST_TYPING_ERRORS = {ROBOT: 2, CLOUD: 2, FOG: 1, "edge": 1}
_NUMBERED_SERVERS = re.compile(r"(fog|cloud|edge)[-_ ]?[0-9]+")
_COMMENT = re.compile(r"\s*(//|/\*|;|#).*")


def tier_meant(tier: str) -> str | None:
    """The standard tier that a further one resembles, if any."""
    word = _COMMENT.sub("", unicodedata.normalize("NFKC", tier).lower())
    if tier in TIERS or _NUMBERED_SERVERS.fullmatch(word):
        return None
    if ROBOT in word:
        return ROBOT
    near = (w for w, most in _MOST_TYPING_ERRORS.items() if is_within(word, w, most))
    return next(map(tier_named, near), None) or _surely_meant(tier)


def hint_for(tier: str) -> str:
    """The remedy for a robot that counts as a server; empty unless its tier is nearly `robot`."""
    return f"did you mean '{ROBOT}' for '{tier}'?" if tier_meant(tier) == ROBOT else ""


def check_tiers(algorithms: Mapping[str, Algorithm], machines: Mapping[str, Machine]) -> None:
    """The rule of planning."""
    named = {label for each in algorithms.values() for label in each.runtime}
    _refuse_slips(machines, named | _allowed(algorithms), "'runtime' or 'allowed'")


def check_tiers_strictly(
    algorithms: Mapping[str, Algorithm], machines: Mapping[str, Machine]
) -> None:
    """The rule of `roboalloc check`, for which one runtime for all tiers names none of them.

    A live fleet plans with runtimes by machine, so in a file with code no `runtime` names a tier.
    """
    if any(each.names_code for each in algorithms.values()):
        _refuse_slips(machines, {*machines, *_allowed(algorithms)}, "'allowed'")
        return
    tables = (each.runtime for each in algorithms.values() if not _is_for_all(each.runtime))
    named = {label for runtime in tables for label in runtime}
    _refuse_slips(machines, named | _allowed(algorithms), "'runtime' or 'allowed'")


def tier_warnings(machines: Mapping[str, Machine]) -> Iterator[ProblemError]:
    for tier, name in _first_of_each_tier(machines).items():
        if meant := tier_meant(tier):
            effect = f", so {name} makes no requests" if meant == ROBOT else ""
            yield ProblemError(
                f"'{tier}' counts as a further tier of servers{effect}; did you mean '{meant}'? "
                "If not, choose a less similar word",
                ("machines", name, "tier"),
            )


def _refuse_slips(machines: Mapping[str, Machine], named: Collection[str], keys: str) -> None:
    for tier, name in _first_of_each_tier(machines).items():
        if tier not in named and (meant := _surely_meant(tier)):
            raise ProblemError(
                f"no {keys} names the tier '{tier}'; did you mean '{meant}'?",
                ("machines", name, "tier"),
            )


def _surely_meant(tier: str) -> str | None:
    word = unicodedata.normalize("NFKC", tier).lower()
    near = difflib.get_close_matches(word, TIERS, n=1, cutoff=0.8)
    return near[0] if near and not word[-1].isdigit() else None


def _first_of_each_tier(machines: Mapping[str, Machine]) -> dict[str, str]:
    first: dict[str, str] = {}
    for machine in machines.values():
        if machine.tier not in TIERS:
            first.setdefault(machine.tier, machine.name)
    return first


def _allowed(algorithms: Mapping[str, Algorithm]) -> set[str]:
    return {
        label
        for each in algorithms.values()
        for label in (*(each.allowed or ()), *(each.narrowed or ()))
    }


def _is_for_all(runtime: Mapping[str, float]) -> bool:
    return runtime.keys() >= set(TIERS) and len(set(runtime.values())) == 1


def is_within(typed: str, word: str, errors: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped make `typed` of `word`."""
    if typed == word or not errors or abs(len(typed) - len(word)) > errors:
        return typed == word
    while typed[:1] == word[:1]:
        typed, word = typed[1:], word[1:]
    mended = [(typed[1:], word), (typed, word[1:]), (typed[1:], word[1:])]
    if typed[:2] == word[1::-1]:
        mended.append((typed[2:], word[2:]))
    return any(is_within(*pair, errors - 1) for pair in mended)
