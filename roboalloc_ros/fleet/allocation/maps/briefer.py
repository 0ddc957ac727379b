"""Keep the machines told of their standbys, and of what they may measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from roboalloc_ros.fleet.allocation.maps.standbys import StandbyChoice, first_hosts
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.members.reports import FleetReports
from roboalloc_ros.fleet.wire.messages import (
    NO_SAMPLE,
    AlgorithmBriefing,
    AssignmentMap,
    Briefing,
    Standby,
)
from roboalloc_ros.model.parts import Shares, Variants
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.units import rounded

_NEWCOMER_SECONDS, _REPEAT_SECONDS = 10.0, 2.0


class Briefer:
    """A briefing is sent when it changes, and again for a while after a machine has arrived."""

    def __init__(self, membership: Membership, send: Callable[[Briefing], None]) -> None:
        self.standbys: tuple[Standby, ...] = ()
        self._membership = membership
        self._send = send
        self._sent, self._sent_at = Briefing(), 0.0

    def choose_standbys(
        self,
        reports: FleetReports,
        problem: Problem,
        plan: AssignmentMap,
        used: Mapping[str, float],
        shares: Shares | None = None,
        variants: Variants | None = None,
    ) -> None:
        """It can take long, so call it outside the lock."""
        choice = StandbyChoice(reports, problem, plan, used, self.standbys, shares, variants)
        self.standbys = choice.standbys()

    def brief(self, reports: FleetReports, has_map: bool) -> None:
        if not has_map:
            self.standbys = tuple(first_hosts(reports, self.standbys))
        self.standbys = tuple(x for x in self.standbys if x.algorithm in reports.file.runnables)
        algorithms = tuple(self._about(reports, name) for name in reports.file.runnables)
        briefing = Briefing(self._membership.digest, self.standbys, algorithms)
        now = self._membership.now()
        may_be_missed = now - self._membership.changed < _NEWCOMER_SECONDS
        if briefing != self._sent or (may_be_missed and now > self._sent_at + _REPEAT_SECONDS):
            self._sent, self._sent_at = briefing, now
            self._send(briefing)

    def _about(self, reports: FleetReports, name: str) -> AlgorithmBriefing:
        return AlgorithmBriefing(
            name,
            reports.is_slow_to_load(name),
            rounded(reports.memory_needed(name), 2),
            self._membership.trials.testers.get(name, ()),
            wants_sample=any(each.why == NO_SAMPLE for each in reports.of_all(name)),
        )
