"""Which robots have which variant, as every view says it."""

from __future__ import annotations

from collections.abc import Iterator

from rich.console import RenderableType

from roboalloc_ros.model.parts import Variants
from roboalloc_ros.views import text
from roboalloc_ros.views.load_words import robot_list


def variant_lines(variants: Variants) -> Iterator[str]:
    """One for each algorithm, such as `detect: large for pi1, pi2; small for pi3`."""
    for name, users in users_of(variants).items():
        everyone = sum(map(len, users.values()))
        yield f"{name}: " + "; ".join(f"{x} for {robot_list(users[x], everyone)}" for x in users)


def variants_view(variants: Variants) -> Iterator[RenderableType]:
    yield from (text.cell(f"Variant of {line}") for line in variant_lines(variants))


def users_of(variants: Variants) -> dict[str, dict[str, list[str]]]:
    users: dict[str, dict[str, list[str]]] = {}
    for robot, own in variants.items():
        for name, variant in own.items():
            users.setdefault(name, {}).setdefault(variant, []).append(robot)
    return users
