"""Which robots have which variant, and why, as every view says it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from roboalloc_ros.model.parts import Variants
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.solver.variants.quality_front import QualityPoint
from roboalloc_ros.solver.variants.step_ups import StepUp
from roboalloc_ros.views import text
from roboalloc_ros.views.load_words import robot_list


def variant_lines(variants: Variants) -> Iterator[str]:
    """One for each algorithm, such as `detect: large for pi1, pi2; small for pi3`."""
    for name, users in _users(variants).items():
        everyone = sum(map(len, users.values()))
        yield f"{name}: " + "; ".join(f"{x} for {robot_list(users[x], everyone)}" for x in users)


def variants_view(variants: Variants) -> Iterator[RenderableType]:
    yield from (text.cell(f"Variant of {line}") for line in variant_lines(variants))


def why_that_variant(used: StepUp) -> str:
    robots = robot_list(used.robots, 0)
    has = f"{used.algorithm} is {used.variant} (quality {used.quality:g}) for {robots}"
    if not used.better:
        return f"{has}, which is its best."
    if used.harm is None:
        return f"{has}. There was no time to try {used.better}."
    harm = used.harm or "nothing would go wrong; a live fleet steps up only with room to spare"
    return f"{has}. With {used.better} for {used.robots[0]}: {harm}."


def qualities_view(points: Sequence[QualityPoint]) -> Iterator[RenderableType]:
    figures = ("mean quality", "mean staleness", "late")
    rows = (
        (f"{x.quality:.4g}", format_seconds(x.staleness), x.late or "", _counts(x.plan.variants))
        for x in points
    )
    if points:
        yield text.table(
            (*figures, "variants"), rows, title="Quality against staleness", right=figures
        )
        yield ""


def _counts(variants: Variants) -> str:
    users = _users(variants)
    return "; ".join(
        f"{n}: " + ", ".join(f"{len(r)} {x}" for x, r in users[n].items()) for n in users
    )


def _users(variants: Variants) -> dict[str, dict[str, list[str]]]:
    users: dict[str, dict[str, list[str]]] = {}
    for robot, own in variants.items():
        for name, variant in own.items():
            users.setdefault(name, {}).setdefault(variant, []).append(robot)
    return users
