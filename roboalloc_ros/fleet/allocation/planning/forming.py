"""How long the first plan waits for the machines that are known or heard to be coming."""

from __future__ import annotations

from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.model.problem import Problem

_QUIET_SECONDS = 1.0
_JOINING_SECONDS = 30.0  # for a machine that is heard to load and measure a few large models


def has_formed(membership: Membership, planned_for: Problem | None, start_wait: float) -> bool:
    """Work with state should begin on its last host.

    So for that it also waits for figures, and longer for a machine that is still measuring.
    """
    now = membership.now()
    arrivals = [member.arrived for member in membership.alive().values()]
    known = planned_for.machines if planned_for else {}
    expected = {*membership.problem.machines, *known, *membership.alive()}
    awaited = expected - membership.barred().keys()
    if awaited and awaited <= membership.joined().keys() and not membership.trials.is_state_awaited:
        return now - membership.changed > _QUIET_SECONDS
    has_state = any(each.holds_state for each in membership.problem.algorithms.values())
    is_coming = has_state and membership.eligible().keys() - membership.joined().keys()
    more = _JOINING_SECONDS if is_coming else 0.0
    return now - min(arrivals, default=now) > start_wait + more
