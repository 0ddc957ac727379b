"""The best order for a choice of hosts with `slots`: a branch and bound of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from roboalloc_ros.model.arrays import FAR, Floats, Ints
from roboalloc_ros.solver.core.clock import Clock
from roboalloc_ros.solver.core.ranking import Ranking, norm
from roboalloc_ros.solver.core.schedule import Queue, Schedule
from roboalloc_ros.solver.core.usage import Usage


class _Prefix(NamedTuple):
    """The start of an order. Those `asleep` could come next, but that was tried the other way."""

    order: tuple[int, ...]
    finish: Floats
    queues: dict[int, Queue]
    asleep: frozenset[int]


class Orderer:
    """Offers the ranking the orders of one plan, which must fit its machines."""

    def __init__(self, ranking: Ranking, hosts: Ints, usage: Usage) -> None:
        self._ranking = ranking
        self._usage = usage
        self._schedule = Schedule(ranking.instance, hosts)
        self.steps = 0

    def search(self, most_steps: int, clock: Clock) -> bool:
        """Whether every order was tried or ruled out."""
        schedule, ranking = self._schedule, self._ranking
        stack = [_Prefix((), np.zeros_like(schedule.run), schedule.empty_queues(), frozenset())]
        while stack and self.steps < most_steps:
            clock.check()
            self.steps += 1
            prefix, choices = self._advance(stack.pop())
            times, starts = self._bound(prefix)
            plan = ranking.plan(schedule.hosts, prefix.order, times, self._usage)
            if not choices:
                ranking.keep(plan)
            elif ranking.is_on_time(times) and ranking.could_win(plan.key):
                choices.sort(key=lambda i: (norm(starts[i]), -schedule.tails[i].sum()))
                stack += reversed(self._extend(prefix, choices))
        return not stack

    def _advance(self, prefix: _Prefix) -> tuple[_Prefix, list[int]]:
        """Add all that joins no queue, and list the algorithms that could then come next."""
        schedule, order, choices = self._schedule, list(prefix.order), []
        done = set(order)
        for algorithm, before in enumerate(schedule.instance.before):
            if algorithm in done or not done.issuperset(before):
                continue
            if schedule.queue_of[algorithm] is None:
                ready = schedule.ready(algorithm, prefix.finish)
                prefix.finish[algorithm] = ready + schedule.run[algorithm]
                done.add(algorithm)
                order.append(algorithm)
            else:
                choices.append(algorithm)
        return prefix._replace(order=tuple(order)), choices

    def _extend(self, prefix: _Prefix, choices: list[int]) -> list[_Prefix]:
        schedule, longer, tried = self._schedule, [], set(prefix.asleep)
        for algorithm in choices:
            if algorithm not in tried:
                finish, queues = prefix.finish.copy(), dict(prefix.queues)
                start = schedule.enqueue(algorithm, schedule.ready(algorithm, finish), queues)
                finish[algorithm] = start + schedule.run[algorithm]
                asleep = frozenset(other for other in tried if self._commute(algorithm, other))
                longer.append(_Prefix((*prefix.order, algorithm), finish, queues, asleep))
                tried.add(algorithm)
        return longer

    def _commute(self, first: int, second: int) -> bool:
        instance = self._schedule.instance
        low, high = sorted(self._schedule.hosts[[first, second]].tolist())
        return low != high and not (high == instance.requester and instance.is_robot[low])

    def _bound(self, prefix: _Prefix) -> tuple[Floats, Floats]:
        """Response times if each remaining algorithm came next, and those algorithms' starts."""
        schedule, done = self._schedule, set(prefix.order)
        finish, starts = prefix.finish.copy(), np.zeros_like(prefix.finish)
        waiting: dict[int, list[int]] = {}
        for algorithm, host in enumerate(schedule.queue_of):
            if algorithm not in done:
                ready = schedule.ready(algorithm, finish)
                starts[algorithm] = schedule.enqueue(algorithm, ready, dict(prefix.queues))
                finish[algorithm] = starts[algorithm] + schedule.run[algorithm]
                if host is not None:
                    waiting.setdefault(host, []).append(algorithm)
        times = (finish + schedule.back).max(0)
        instance = schedule.instance
        for queue in waiting.values():
            slots = instance.slots[schedule.machines[queue[0]]]
            counted = instance.needed[queue] & (slots > 0)
            work = (schedule.run[queue] * counted).sum(0) / np.maximum(slots, 1)
            first = starts[queue].min(0, where=counted, initial=FAR)
            last = (schedule.tails[queue] - schedule.run[queue]).min(0, where=counted, initial=FAR)
            times = np.maximum(times, np.where(counted.any(0), first + work + last, 0))
        return times, starts
