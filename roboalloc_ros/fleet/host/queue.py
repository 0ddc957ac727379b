"""The jobs that wait for one copy of an algorithm."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

from roboalloc_ros.fleet.host.stragglers import precedes
from roboalloc_ros.fleet.workers.jobs import Job


class JobQueue:
    """Decides which jobs may wait, and which goes next: first come, first served.

    A copy serves one task, so no task waits here for another. Tasks meet on the cores, where the
    niceness of their workers orders them, and can interrupt a run as no queue could.
    """

    def __init__(self, most: float) -> None:
        self._most = most
        self._jobs: deque[Job] = deque()

    def __len__(self) -> int:
        return len(self._jobs)

    def __iter__(self) -> Iterator[Job]:
        return iter(self._jobs)

    @property
    def first(self) -> Job:
        return self._jobs[0]

    def replace(self, job: Job) -> Job | None:
        """Of two frames of one robot, the newer takes the place that it has. Returns the other."""
        for place, other in enumerate(self._jobs if job.is_replaceable else ()):
            if other.is_replaceable and other.robot == job.robot:
                if precedes(job.attempt, other.attempt):
                    return job
                self._jobs[place] = job
                return other
        return None

    def admit(self, job: Job) -> bool:
        """Each robot may always have one run waiting, so that others cannot starve it."""
        if len(self._jobs) >= self._most and any(each.robot == job.robot for each in self._jobs):
            return False
        self._jobs.append(job)
        return True

    def take(self) -> Job:
        return self._jobs.popleft()

    def take_all(self) -> list[Job]:
        return [self.take() for _ in range(len(self))]

    def put_back(self, jobs: Sequence[Job]) -> None:
        """For those that their worker has not done."""
        self._jobs.extendleft(reversed(jobs))

    def withdraw(self, job: Job) -> None:
        if job in self._jobs:
            self._jobs.remove(job)
