"""Why robots have their variants, and what other choices would give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from roboalloc_ros.model.parts import Variants
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.solver.variants.quality_front import QualityPoint
from roboalloc_ros.solver.variants.step_ups import StepUp
from roboalloc_ros.views import text
from roboalloc_ros.views.load_words import robot_list
from roboalloc_ros.views.variant_words import users_of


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
    users = users_of(variants)
    return "; ".join(
        f"{n}: " + ", ".join(f"{len(r)} {x}" for x, r in users[n].items()) for n in users
    )
