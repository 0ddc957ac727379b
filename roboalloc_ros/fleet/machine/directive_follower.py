"""Hands each part of a directive to the part of the machine that it is for."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.versions import Tuning, as_object
from roboalloc_ros.fleet.health.journal import Journal
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.printed_lines import PrintedLines
from roboalloc_ros.fleet.host.taps import Taps
from roboalloc_ros.fleet.machine.reviser import Reviser
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.directives import LEASE_SECONDS, Directive, Watch
from roboalloc_ros.fleet.wire.documents import Compliance, Document
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Outcome
from roboalloc_ros.model.parts import ROBOT_STATE

_LAPSE_SECONDS = LEASE_SECONDS / 2  # the allocator repeats a directive with watches each second


class DirectiveFollower:
    """`tell` is called when there is something to tell the allocator at once."""

    def __init__(
        self,
        loop: Loop,
        reviser: Reviser,
        pool: WorkerPool,
        journal: Journal,
        lines: PrintedLines,
        taps: Taps,
    ) -> None:
        self.tell: Callable[[], None] = lambda: None
        self._loop = loop
        self._reviser = reviser
        self._pool = pool
        self._journal = journal
        self._watchers = lines, taps
        self._latest = Directive()
        self._heard = -math.inf
        self._answer = "", ""  # a proposal, and why it was refused

    def compliance(self) -> Compliance:
        proposal, refusal = self._answer
        return dataclasses.replace(self._reviser.compliance, proposal=proposal, refusal=refusal)

    def hear(self, envelope: Document, directive: Directive) -> None:
        if directive.serial < self._latest.serial:
            return
        before, self._latest, self._heard = self._latest, directive, self._loop.now()
        self._reviser.hear(directive)
        self._watch(directive.watches)
        if directive.watches:
            self._loop.later(_LAPSE_SECONDS, self._end_lapsed_watches)
        for gap in directive.gaps:
            if gap.instance == self._reviser.me.instance and directive.serial > before.serial:
                self._journal.send_again(gap.first)
        if directive.proposal and directive.proposal != before.proposal:
            self._try(directive.proposal)
        elif not directive.proposal:
            self._answer = "", ""
        if self._journal.has_news:
            self.tell()

    def _watch(self, watches: Sequence[Watch]) -> None:
        for each in self._watchers:
            each.follow(watches)

    def _end_lapsed_watches(self) -> None:
        if self._loop.now() - self._heard >= _LAPSE_SECONDS:
            self._watch(())

    def _try(self, proposal: Tuning) -> None:
        """On one loaded copy, since all have the same code. Another robot's state is left alone."""

        def answer(outcome: Outcome) -> None:
            if self._latest.proposal == proposal:
                self._answer = proposal.value, outcome.message * (outcome.code == replies.RAISED)
                self.tell()

        for copy, group in self._pool.variants_of(proposal.algorithm).items():
            algorithm = group.recipe.algorithm
            is_others = algorithm.state == ROBOT_STATE and proposal.robot not in ("", copy.owner)
            is_loaded = any(each.loaded for each in group.workers) and not group.is_paused
            if is_loaded and proposal.name in algorithm.tunable and not is_others:
                values = codec.encode(as_object({proposal.name: proposal.value}))
                group.interject(jobs.TRY_TUNING, [values], answer)
                return
        answer(Outcome(replies.OK))
