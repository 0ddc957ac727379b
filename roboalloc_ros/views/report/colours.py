"""One colour for each tier, the same in every picture. They stay apart for the colour-blind."""

from __future__ import annotations

from roboalloc_ros.model.names import TIERS
from roboalloc_ros.model.parts import REQUESTER
from roboalloc_ros.model.problem import Problem


def tier_class(problem: Problem, host: str) -> str:
    """The style sheet's class for a host. Never the user's own text."""
    tier = "robot" if host == REQUESTER else problem.machines[host].tier
    return tier if tier in TIERS else "other"


def legend(problem: Problem) -> list[tuple[str, str]]:
    """The class and the caption of each colour in use."""
    used = {tier_class(problem, name) for name in problem.machines}
    captions = {tier: tier for tier in TIERS} | {"other": "other tiers"}
    return [(style, caption) for style, caption in captions.items() if style in used]
