"""What a robot writes into its journal: how its tasks fare, and which hosts it works around."""

import statistics
from collections.abc import Callable, Iterable, Sequence

from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.slow_spells import SlowSpells
from roboalloc_ros.fleet.wire.documents import TaskLoad
from roboalloc_ros.fleet.wire.journal import FAILOVER, INFO, SAMPLE, WARN, TaskSample
from roboalloc_ros.fleet.wire.timeline import mean_parts

_SAMPLE_SECONDS = 10.0  # four samples show a spell of 40 s, and two weeks fit a small file


class TaskRecorder:
    """Call `note` about once a second. A task with no demand and no results leaves no entry."""

    def __init__(self, now: Callable[[], float], notices: Notices) -> None:
        self._now = now
        self._journal = notices.journal
        self._spells = SlowSpells(now, notices)
        self._seen: dict[str, list[TaskLoad]] = {}
        self._failed: dict[str, int] = {}
        self._avoided: set[str] = set()
        self._began = now()

    def note(self, tasks: Sequence[TaskLoad], avoided: set[str], epoch: int) -> None:
        self._spells.review(tasks, epoch)
        for host in sorted(avoided ^ self._avoided):
            is_left = host in avoided
            words = f"it works around {host}" if is_left else f"it no longer works around {host}"
            self._journal.note(FAILOVER, host, words, level=WARN if is_left else INFO)
        self._avoided = avoided
        for each in tasks:
            self._seen.setdefault(each.task, []).append(each)
        if (seconds := self._now() - self._began) >= _SAMPLE_SECONDS:
            for task, loads in self._seen.items():
                self._write(task, loads, seconds)
            self._seen, self._began = {}, self._now()

    def _write(self, task: str, loads: list[TaskLoad], seconds: float) -> None:
        failed, self._failed[task] = loads[-1].failed - self._failed.get(task, 0), loads[-1].failed
        sample = TaskSample(
            round(seconds, 3),
            _mean(each.demand_rate for each in loads) or 0.0,
            _mean(each.served_rate for each in loads) or 0.0,
            max(failed, 0),
            _mean(each.age_seconds for each in loads),
            _mean(each.staleness_seconds for each in loads),
            mean_parts([each.parts for each in loads if each.parts]),
        )
        if sample.demand_rate or sample.served_rate or sample.failed:
            self._journal.note(SAMPLE, task, sample=sample)


def _mean(figures: Iterable[float | None]) -> float | None:
    known = [each for each in figures if each is not None]
    return round(statistics.fmean(known), 6) if known else None
