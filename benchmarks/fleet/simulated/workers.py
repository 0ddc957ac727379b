"""Workers whose processes are timers."""

from __future__ import annotations

import random
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

_RESIDENT_BYTES = 50_000_000


class Code(Protocol):
    """What stands for the algorithms."""

    def load_seconds(self, worker: SimulatedWorker) -> float:
        """It raises ImportError if the code cannot be loaded."""

    def run(self, worker: SimulatedWorker, arguments: Sequence[Blob]) -> tuple[float, Blob | None]:
        """How long it takes, and its result; None if it raises."""


class SimulatedWorker(Worker):
    """`memory` is for its code to keep things in."""

    def __init__(
        self,
        code: Code,
        machine: str,
        recipe: Recipe,
        loop: Loop,
        replied: Callable[..., None],
        exited: Callable[..., None],
    ) -> None:
        self.recipe, self.pid, self.gone = recipe, random.getrandbits(30), threading.Event()
        self.name, self.machine = recipe.algorithm.name, machine
        self.is_hung = False
        self.memory: dict[str, int] = {}
        self._code = code
        self._loop = loop
        self._replied = replied
        self._exited = exited

    def send(self, action: str, arguments: Sequence[Blob]) -> None:
        header: dict[str, Any] = {"code": replies.OK}
        seconds, blobs = 0.01, []
        if action in (jobs.RUN, jobs.WEIGH):
            seconds, result = self._code.run(self, arguments)
            header.update(cpu_seconds=seconds, resident_bytes=_RESIDENT_BYTES)
            if result is None:
                header.update(code=replies.RAISED, message="it raised")
            else:
                blobs = [result]
        else:
            try:
                loading = self._code.load_seconds(self)
                if action == jobs.LOAD:
                    seconds = header["load_seconds"] = loading
            except ImportError as error:
                header.update(code=replies.UNABLE, message=str(error))
        self._loop.later(seconds, lambda: self._reply(header, blobs))

    def held_bytes(self) -> int:
        return _RESIDENT_BYTES

    def stop(self) -> None:
        self.kill()

    def kill(self) -> None:
        if not self.gone.is_set():
            self.gone.set()
            self._loop.later(0.001, lambda: self._exited(self, "it was killed"))

    def _reply(self, header: dict[str, Any], blobs: list[Blob]) -> None:
        if not (self.gone.is_set() or self.is_hung):
            self._replied(self, header, blobs)
