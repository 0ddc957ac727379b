"""Notices when a task's results have become far older than usual, and names the part at fault."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.wire.documents import TaskLoad
from roboalloc_ros.fleet.wire.timeline import TracePart, cause_of, mean_parts
from roboalloc_ros.model.units import format_seconds

_SLOWER, _FELT_SECONDS = 1.5, 0.02  # beyond what a lost packet or a neighbour's frame does
_LASTING_SECONDS = 3.0  # to begin or to end; as long as the figures are averaged over
_MEMORY_SECONDS = 60.0  # of what is usual
_NEW_NORMAL_SECONDS = 600.0  # by then it is how things are, and no longer news


@dataclass
class _UsualPace:
    """`odd_since` is when it began to disagree with whether there is a spell."""

    epoch: int
    known_since: float
    seen: float
    age: float
    parts: tuple[TracePart, ...]
    odd_since: float = math.inf
    spell_since: float | None = None
    cause: str = ""


class SlowSpells:
    """Give it each task's figures about once a second."""

    def __init__(self, now: Callable[[], float], notices: Notices) -> None:
        self._now = now
        self._notices = notices
        self._paces: dict[str, _UsualPace] = {}

    def review(self, tasks: Iterable[TaskLoad], epoch: int) -> None:
        """A new map sets a new pace, unless it comes in a spell, which it may be meant to end."""
        now, loads = self._now(), {each.task: each for each in tasks if each.demand_rate}
        for name in self._paces.keys() - loads.keys():
            self._end(name, self._paces.pop(name))
        for name, load in loads.items():
            pace = self._paces.get(name)
            if pace and (pace.epoch == epoch or pace.odd_since < math.inf or pace.spell_since):
                self._judge(load, pace)
                pace.epoch, pace.seen = epoch, now
            elif load.parts:
                self._paces[name] = _UsualPace(epoch, now, now, _total(load.parts), load.parts)

    def _judge(self, load: TaskLoad, pace: _UsualPace) -> None:
        now, age = self._now(), _total(load.parts)
        is_new = now - pace.known_since < _LASTING_SECONDS
        is_slow = not is_new and (not load.parts or age > _SLOWER * pace.age + _FELT_SECONDS)
        is_odd = is_slow != (pace.spell_since is not None)
        pace.odd_since = min(pace.odd_since, now) if is_odd else math.inf
        if now - pace.odd_since >= _LASTING_SECONDS and not is_slow:
            self._end(load.task, pace)
        elif now - pace.odd_since >= _LASTING_SECONDS and load.parts:
            self._begin(load, pace)
        elif pace.spell_since is not None and now - pace.spell_since > _NEW_NORMAL_SECONDS:
            self._notices.current("slow", load.task, "")
            del self._paces[load.task]
        elif load.parts and not (is_slow or pace.spell_since):
            _learn(pace, load.parts, 1.0 if is_new else min((now - pace.seen) / _MEMORY_SECONDS, 1))

    def _begin(self, load: TaskLoad, pace: _UsualPace) -> None:
        pace.spell_since, pace.odd_since = pace.odd_since, math.inf
        pace.cause = cause_of(load.parts, pace.parts, "usually")
        ages = f"{format_seconds(_total(load.parts))} old, and usually {format_seconds(pace.age)}"
        self._notices.current("slow", load.task, f"results of {load.task} are {ages}: {pace.cause}")

    def _end(self, task: str, pace: _UsualPace) -> None:
        if pace.spell_since is not None:
            seconds = min(pace.odd_since, self._now()) - pace.spell_since
            self._notices.ended("slow", task, f"{task} was slow for {seconds:.0f} s: {pace.cause}")
        pace.spell_since, pace.odd_since = None, math.inf


def _total(parts: Iterable[TracePart]) -> float:
    return sum(each.seconds for each in parts)


def _learn(pace: _UsualPace, parts: Iterable[TracePart], weight: float) -> None:
    old = (TracePart(*x.key, x.seconds * (1 - weight)) for x in pace.parts)
    mixed = mean_parts([[*old, *(TracePart(*x.key, x.seconds * weight) for x in parts)]])
    pace.parts = tuple(each for each in mixed if each.seconds)
    pace.age = _total(pace.parts)
