"""Workers whose processes are timers."""

from __future__ import annotations

import json
import random
import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from benchmarks.fleet.simulated.pipelines import FAULTY
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import Precedence
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.composed import plain
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.code_files import marks_of
from roboalloc_ros.fleet.workers.code_version import version_of
from roboalloc_ros.fleet.workers.jobs import JobHeader, StreamNews, StreamUsage
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.worker import Worker

_RESIDENT_BYTES = 50_000_000
_STOP_SECONDS = 0.05
_STATE_FILE = "memory"

Outputs = Sequence[tuple[str, Blob]]


class Code(Protocol):
    """What stands for the algorithms."""

    def load_seconds(self, worker: SimulatedWorker) -> float:
        """It raises ImportError if the code cannot be loaded."""

    def run(self, worker: SimulatedWorker, arguments: Sequence[Blob]) -> tuple[float, Blob | None]:
        """How long it takes, and its result; None if it raises."""

    def feed(self, worker: SimulatedWorker, source: str, blob: Blob) -> tuple[float, Outputs]:
        """How long a stream's message takes, and what is published for it."""


class SimulatedWorker(Worker):
    """`memory` is for its code to keep things in. It is the state that a move takes along.

    It goes by `get_state` if the algorithm has the parameter `movable`. One that has a state folder
    keeps it there from its stop until its next start. `params` are as tuned, and `weights` has
    what the file of that parameter held when it loaded.
    """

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
        self.is_hung, self.weights = False, ""
        self.params = dict(recipe.algorithm.params)
        self.memory: dict[str, Any] = {}
        self._code = code
        self._loop = loop
        self._replied = replied
        self._exited = exited
        self._is_movable = bool(recipe.algorithm.params.get("movable"))
        self._file = recipe.state_folder and recipe.state_folder / _STATE_FILE
        self._session, self._fed, self._free_at = "", 0, 0.0
        self._is_ending = self._is_at_work = False
        self._waiting: deque[tuple[JobHeader, Sequence[Blob]]] = deque()

    @property
    def _is_well(self) -> bool:
        return not (self.gone.is_set() or self.is_hung)

    def send(self, action: str | JobHeader, arguments: Sequence[Blob]) -> None:
        header = JobHeader(action) if isinstance(action, str) else action
        if header.action == jobs.FEED:
            self._feed(codec.decode(arguments[0]), arguments[1:])
        elif header.action not in (jobs.CLOCK, jobs.TAP):
            self._waiting.append((header, list(map(plain, arguments))))
            if not header.has_more:
                self._go_on()

    def _go_on(self) -> None:
        while self._waiting and not self._is_at_work:
            said, arguments = self._waiting.popleft()
            header: dict[str, Any] = {"code": replies.OK}
            if said.action == jobs.TUNE:
                self.params |= json.loads(codec.decode(arguments[0]))
                continue
            if said.action == jobs.RUN and self.recipe.algorithm.batch > 1:
                seconds, blobs = self._run_batch(said, arguments, header)
            else:
                seconds, blobs = self._perform(said.action, arguments, header)
            self._is_at_work = True
            self._loop.later(seconds, partial(self._end_job, header, blobs))

    def _end_job(self, header: dict[str, Any], blobs: Sequence[Blob]) -> None:
        self._reply(header, blobs)
        self._is_at_work = False
        if self._is_well:
            self._go_on()

    def _run_batch(
        self, first: JobHeader, arguments: Sequence[Blob], header: dict[str, Any]
    ) -> tuple[float, list[Blob]]:
        """Each further request adds the share `marginal` of its `params` to the time."""
        batch, waiting = [(first, arguments)], self._waiting
        while waiting and len(batch) < self.recipe.algorithm.batch:
            if not (batch[-1][0].has_more or (first.joins and waiting[0][0].joins)):
                break
            batch.append(waiting.popleft())
        ran = [self._code.run(self, each) for _, each in batch]
        seconds = ran[0][0] * (1 + self.params["marginal"] * (len(batch) * first.repeats - 1))
        header.update(faults=[""] * len(batch), run_seconds=seconds, cpu_seconds=seconds)
        if any(result is None for _, result in ran):
            header.update(code=replies.RAISED, message="it raised", is_shared_fault=len(batch) > 1)
            return seconds, []
        return seconds, [result for _, result in ran if result is not None]

    def rank(self, precedence: Precedence) -> bool:
        return True

    def held_bytes(self) -> int:
        return _RESIDENT_BYTES

    def stop(self) -> None:
        self.is_stopping = True
        if self._file and self.loaded and not (self.is_hung or self._is_ending):
            self._is_ending = True
            self._file.write_bytes(codec.encode(self.memory))
            if not self._loop.stopped:
                self._loop.later(_STOP_SECONDS, self.kill)
                return
        self.was_killed = self.is_hung
        self.kill()

    def kill(self) -> None:
        if not self.gone.is_set():
            self.gone.set()
            self._loop.later(0.001, lambda: self._exited(self, "it was killed"))

    def _perform(
        self, action: str, arguments: Sequence[Blob], header: dict[str, Any]
    ) -> tuple[float, list[Blob]]:
        if action in (jobs.RUN, jobs.WEIGH):
            return self._run(arguments, header)
        if action == jobs.SAVE:
            return 0.01, [codec.encode(self.memory)] * self._is_movable
        if action == jobs.RESTORE and arguments and self._is_movable:
            self.memory = codec.decode(arguments[0])
        if action == jobs.LISTEN:
            self._session, self._fed = bytes(arguments[0]).decode(), 0
        try:
            if action == jobs.LOAD and not self.loaded:
                header.update(self._read_weights())
            loading = self._code.load_seconds(self)
        except (ImportError, OSError) as error:
            header.update(code=replies.UNABLE, message=str(error))
            return 0.01, []
        if action != jobs.LOAD:
            return 0.01, []
        header.update(load_seconds=loading, gives_state=self._is_movable)
        if self._file and not self.loaded:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            if self._file.parent.name != jobs.TRIAL_FOLDER and self._file.exists():
                self.memory = codec.decode(self._file.read_bytes())
        return loading, []

    def _read_weights(self) -> dict[str, Any]:
        if "weights" not in self.params or not self.recipe.folder:
            return {}
        files = [str(self.recipe.folder / self.params["weights"])]
        self.weights = Path(files[0]).read_text()
        return {"compared_files": files, "version": version_of(files), "sources": marks_of(files)}

    def _run(self, arguments: Sequence[Blob], header: dict[str, Any]) -> tuple[float, list[Blob]]:
        header["resident_bytes"] = _RESIDENT_BYTES
        if self.recipe.algorithm.is_stream:
            if FAULTY in self.params:
                header.update(code=replies.RAISED, message="its node ended with an error")
                return 0.01, []
            stretch = codec.decode(arguments[0])
            fed = [self._code.feed(self, source, blob) for _, source, blob in stretch]
            cpu = sum(seconds for seconds, _ in fed)
            seconds, size = max(stretch[-1][0], cpu), sum(len(each[2]) for each in stretch)
            header["usage"] = StreamUsage(len(stretch), seconds, cpu, size, 0)
            results = [blob for _, outputs in fed for _, blob in outputs]
            return seconds, results[-1:] or [codec.NO_RESULT]
        seconds, result = self._code.run(self, arguments)
        header["cpu_seconds"] = seconds
        if result is None:
            header.update(code=replies.RAISED, message="it raised")
        return seconds, [] if result is None else [result]

    def _feed(self, sources: Sequence[str], blobs: Sequence[Blob]) -> None:
        for source, blob in zip(sources, blobs, strict=True) if self._is_well else ():
            seconds, outputs = self._code.feed(self, source, blob)
            self._fed += 1
            self._free_at = max(self._free_at, self._loop.now()) + seconds
            news = [(StreamNews(self._session, 0, key), [each]) for key, each in outputs]
            usage = StreamUsage(1, seconds, seconds, len(blob), 0) if self._fed % 50 == 0 else None
            news.append((StreamNews(self._session, self._fed, usage=usage), []))
            for each in news:
                self._loop.later(self._free_at - self._loop.now(), partial(self._reply, *each))

    def _reply(self, header: Any, blobs: Sequence[Blob]) -> None:
        if self._is_well:
            self._replied(self, header, blobs)
