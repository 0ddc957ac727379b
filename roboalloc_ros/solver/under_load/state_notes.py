"""What it costs that code is taken to keep state, where the file does not say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from roboalloc_ros.model.arrays import Flags
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.under_load.campaign import Campaign
from roboalloc_ros.solver.under_load.choices import Choices
from roboalloc_ros.solver.under_load.standing import Candidate, Judge
from roboalloc_ros.solver.under_load.starts import Start

_WORTH_A_NOTE = 0.95


def held_back(choices: Choices) -> Flags:
    """By algorithm: whether that guess holds it to one host, or keeps its frames from being dealt.

    Dealing counts only where there are as many hosts as robots. Elsewhere it gains too little.
    """
    tables, hosts = choices.tables, choices.shared.sum(1)
    is_guess = np.array([each.state is None for each in tables.algorithms])
    frames = (tables.needed & tables.may_deal).sum(1)
    servers = choices.shared[:, ~tables.is_robot].sum(1)
    is_undealt = ~tables.is_dealable & (frames > 0) & (frames < servers)
    is_held = choices.one_host | is_undealt
    return is_guess & is_held & (hosts > 1) & tables.problem.is_under_load


def state_notes(judge: Judge, found: Candidate, held: Flags, clock: Clock) -> Iterator[str]:
    """Solves again as if the algorithms that are `held` had `state: none`."""
    tables = judge.tables
    choices = Choices(judge.scorer, judge.limits, stateless=held)
    freed = Judge(judge.scorer, judge.limits, judge.objective, judge.order, clock.share(1))
    dealt = found.dealt if found.deals else None
    Campaign(freed, choices).run([Start(found.plan, np.ones_like(choices.own), dealt=dealt)])
    best = freed.best
    assert best
    now, then = (judge.time.of(each.costs) for each in (found, best))
    runs = np.flatnonzero(held).tolist()
    spread = [r for r in runs if tables.algorithms[r].has_one_host and _is_spread(judge, best, r)]
    named = spread or [run for run in runs if _is_dealt(best, run)]
    if named and then < _WORTH_A_NOTE * now:
        whose = "all robots share" if spread else "all of a robot's frames go to"
        yield (
            f"{whose} one host for {' and '.join(tables.names[run] for run in named)}, whose code "
            f"may keep state. If any copy can serve any request, add 'state: none': T would fall "
            f"from {format_seconds(now)} to {format_seconds(then)}"
        )


def _is_spread(judge: Judge, found: Candidate, run: int) -> bool:
    return len(set(found.plan[run, judge.tables.needed[run]])) > 1


def _is_dealt(found: Candidate, run: int) -> bool:
    return any(len({route[run] for route, _ in deal}) > 1 for deal in found.deals.values())
