"""Workers whose processes are timers. They compute their results, and tell the audit."""

from __future__ import annotations

import random
import threading
from collections.abc import Callable, Sequence
from typing import Any

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

_RESIDENT_BYTES = 50_000_000


class SimulatedWorker(Worker):
    """`slowness` gives its machine's factor on runtimes, which changes under overload."""

    def __init__(
        self,
        audit: Audit,
        slowness: Callable[[], float],
        recipe: Recipe,
        loop: Loop,
        replied: Callable[..., None],
        exited: Callable[..., None],
    ) -> None:
        self.recipe, self.pid, self.gone = recipe, random.getrandbits(30), threading.Event()
        self.is_hung = False
        self._audit = audit
        self._slowness = slowness
        self._loop = loop
        self._replied = replied
        self._exited = exited
        self._seen: dict[str, int] = {}

    def send(self, action: str, arguments: Sequence[Blob]) -> None:
        cost = pipelines.COSTS[self.recipe.algorithm.name]
        header: dict[str, Any] = {"code": replies.OK}
        seconds, blobs = 0.01, []
        if action == jobs.LOAD:
            seconds = header["load_seconds"] = cost.load_seconds
        elif action in (jobs.RUN, jobs.WEIGH):
            seconds = cost.run_seconds * self._slowness() * random.uniform(0.95, 1.05)
            header.update(cpu_seconds=seconds, resident_bytes=_RESIDENT_BYTES)
            blobs = [self._run([codec.decode(each) for each in arguments])]
        self._loop.later(seconds, lambda: self._reply(header, blobs))

    def held_bytes(self) -> int:
        return _RESIDENT_BYTES

    def stop(self) -> None:
        self.kill()

    def kill(self) -> None:
        if not self.gone.is_set():
            self.gone.set()
            self._loop.later(0.001, lambda: self._exited(self, "it was killed"))

    def _run(self, values: list[dict[str, Any]]) -> bytes:
        name, robot, number = self.recipe.algorithm.name, values[0]["robot"], values[0]["number"]
        if not self.gone.is_set():
            serves = bool(self.job and self.job.robot)
            self._audit.note_run(name, (robot, number), self._seen, serves)
            self._seen[robot] = max(number, self._seen.get(robot, 0))
        return codec.encode(pipelines.compute(name, values))

    def _reply(self, header: dict[str, Any], blobs: list[bytes]) -> None:
        if not (self.gone.is_set() or self.is_hung):
            self._replied(self, header, blobs)
