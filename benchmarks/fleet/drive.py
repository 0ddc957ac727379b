"""A robot's Wi-Fi as it drives about, and what a router that knew it in advance would deliver."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.fleet.testbed import MBIT

_SECONDS_A_PLACE = (10, 30)
_ROAM_SECONDS, _ROAM_CHANCE = 1.0, 0.3


class Spell(NamedTuple):
    """The link for so many seconds. With a loss of 1 the robot roams."""

    seconds: float
    bandwidth: float
    latency: float
    loss: float


def link_at(distance: float, seconds: float) -> Spell:
    """From 0, beside the access point, to 1 at the edge of its range."""
    bandwidth, latency = 20 * MBIT * (0.3 / 20) ** distance, 0.005 * 40**distance
    return Spell(seconds, bandwidth, latency, 0.1 * distance**2)


PLACES = (0.0, 0.25, 0.5, 0.75, 1.0)


def drive(seconds: float, seed: int) -> Iterator[Spell]:
    """From place to place at random, with nothing in between but sometimes a roam."""
    chance, here = random.Random(seed), PLACES[0]
    while seconds > 0:
        stay = link_at(here, min(chance.uniform(*_SECONDS_A_PLACE), seconds))
        yield stay
        seconds -= stay.seconds
        here = chance.choice([each for each in PLACES if each != here])
        if seconds > 0 and chance.random() < _ROAM_CHANCE:
            yield stay._replace(seconds=_ROAM_SECONDS, loss=1.0)
            seconds -= _ROAM_SECONDS


def foreseen(spells: list[Spell], offloaded: dict[float, float], own: float) -> float:
    """The mean staleness with the better route in each spell, and no cost of changing.

    `offloaded` has the staleness of a server that is always used, by the link's bandwidth.
    """
    best = (own if x.loss == 1 else min(offloaded[x.bandwidth], own) for x in spells)
    total = math.fsum(seconds * each.seconds for seconds, each in zip(best, spells, strict=True))
    return total / sum(each.seconds for each in spells)
