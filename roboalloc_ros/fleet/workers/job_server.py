"""What a worker does with each job, or with each batch of them."""

from __future__ import annotations

import os
import shutil
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import FleetError, PayloadError
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.fleet.workers import code_files, jobs, worker_memory
from roboalloc_ros.fleet.workers.batch_call import WrongBatchError, call_in_batch
from roboalloc_ros.fleet.workers.code_version import version_of
from roboalloc_ros.fleet.workers.incoming import IncomingJob
from roboalloc_ros.fleet.workers.processor_time import ProcessorClock
from roboalloc_ros.fleet.workers.python_code import is_class
from roboalloc_ros.fleet.workers.restoring import Restorer
from roboalloc_ros.fleet.workers.stages import (
    OutgrownError,
    PreparingStage,
    PythonStage,
    Recipe,
    RunNotes,
    Stage,
    StageLostError,
    StreamStage,
    TappableStage,
    make_stage,
    sample_inputs,
    with_images_decoded,
)
from roboalloc_ros.fleet.workers.streaming import StreamServer
from roboalloc_ros.fleet.workers.tunables import Tunables

Response = tuple[dict[str, Any], list[bytes]]
Write = Callable[[Any, Sequence[Blob]], None]


class JobServer:
    """Performs jobs on one stage, which it makes and loads when that is first needed."""

    def __init__(self, recipe: Recipe, write: Write) -> None:
        self.stage: Stage | None = None
        self.restorer = Restorer()
        self._recipe = recipe
        self._write = write
        self._streaming: StreamServer | None = None
        self._simulated_seconds = 0.0
        self._loaded = False
        self._load_seconds = 0.0
        self._prepare: Callable[[Sequence[Any]], Sequence[Any]] = list
        self._clock: ProcessorClock
        self._pid = os.getpid()
        self._tunables = Tunables(recipe.algorithm)

    def unpack(self, arguments: Sequence[Blob]) -> Sequence[Any]:
        values = [codec.decode(blob) for blob in self.restorer.restored(arguments)]
        return self._prepare(with_images_decoded(self._recipe.algorithm, values))

    def take_in(self, job: IncomingJob) -> None:
        first = codec.decode(job.blobs[0])
        if job.action == jobs.CLOCK:
            self._simulated_seconds = first
        elif job.action == jobs.TAP:
            if self._loaded and isinstance(self.stage, TappableStage):
                topics, robot = first
                self.stage.tap(topics, robot, lambda x, blob: self._write({jobs.TAP: x}, [blob]))
        elif job.action == jobs.TUNE:
            self._tunables.wanted = first
            if self._streaming and (stage := self.stage):
                self._streaming.attempt(lambda: self._tunables.apply(stage))
        elif self._streaming:
            self._streaming.feed(first, job.blobs[1:])

    def perform(self, job: IncomingJob, is_cancelled: Callable[[], bool]) -> Response:
        code, action, began = replies.UNABLE, job.action, time.monotonic()
        try:
            stage = self.stage = self.stage or make_stage(self._recipe)
            if action == jobs.CHECK:
                stage.check()
                self._load_seconds += time.monotonic() - began
                return {"code": replies.OK, "is_class": is_class(self._recipe.algorithm)}, []
            if action != jobs.SAMPLE and not self._loaded:
                self._load(stage)
                self._load_seconds += time.monotonic() - began
            code = replies.RAISED
            return self._act(stage, job, RunNotes(is_cancelled, self._simulated_seconds))
        except OutgrownError as error:
            return {"code": jobs.OUTGROWN, "frame_bytes": error.args[0]}, []
        except StageLostError as error:
            return {"code": replies.WORKER_LOST, "message": clip(str(error)), "crashed": True}, []
        except MemoryError:
            return {"code": replies.WORKER_LOST, "message": "it ran out of memory"}, []
        except BaseException as error:
            if os.getpid() != self._pid:  # in a child that the algorithm has forked
                raise
            return {"code": code, "message": describe(error)}, []

    def perform_batch(self, batch: Sequence[IncomingJob]) -> Response:
        """The header's `faults` has, for each job, why it has no result; or nothing.

        A job whose arguments cannot be read is left out of the call.
        """
        began, faults, requests = time.monotonic(), [""] * len(batch), {}
        for place, job in enumerate(batch):
            try:
                requests[place] = job.values()
            except Exception as error:
                faults[place] = describe(error)
        header, blobs = self._call_batch(requests, batch[0].header.repeats, faults)
        return header | {"faults": faults, "run_seconds": time.monotonic() - began}, blobs

    def _call_batch(
        self, requests: Mapping[int, Sequence[Any]], repeats: int, faults: list[str]
    ) -> Response:
        header: dict[str, Any] = {
            "code": replies.OK,
            "decode_seconds": self.restorer.waited_seconds(),
        }
        if not (requests and self.stage):
            return header, []
        stage, processor = self.stage, self._own_seconds()
        try:
            self._tunables.apply(stage)
            results = call_in_batch(
                lambda x: self._run(stage, x, RunNotes()), [*requests.values()] * repeats
            )
        except MemoryError:
            return {"code": replies.WORKER_LOST, "message": "it ran out of memory"}, []
        except BaseException as error:
            if os.getpid() != self._pid:
                raise
            is_shared = len(requests) > 1 and not isinstance(error, WrongBatchError)
            return {
                "code": replies.RAISED,
                "message": describe(error),
                "is_shared_fault": is_shared,
            }, []
        blobs = []
        for place, result in zip(requests, results, strict=False):
            try:
                if isinstance(result, Exception):
                    raise result
                blobs.append(codec.encode(result))
            except Exception as error:
                faults[place] = describe(error)
        return header | {"cpu_seconds": max(self._own_seconds() - processor, 0.0)}, blobs

    def _own_seconds(self) -> float:
        return self._clock.seconds() - self.restorer.cpu_seconds

    def _load(self, stage: Stage) -> None:
        if folder := self._recipe.state_folder:
            if folder.name == jobs.TRIAL_FOLDER:
                shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True, exist_ok=True)
        stage.load()
        self._loaded, self._clock = True, ProcessorClock()
        if self._recipe.algorithm.is_stream and isinstance(stage, StreamStage):
            self._streaming = StreamServer(stage, self._write, self._slowed_clock)
        elif isinstance(stage, PreparingStage):
            self._prepare = stage.prepare

    def _slowed_clock(self) -> float:
        return self._recipe.slowdown * self._clock.seconds()

    def _act(self, stage: Stage, job: IncomingJob, notes: RunNotes) -> Response:
        header: dict[str, Any] = {"code": replies.OK}
        if job.action == jobs.SAMPLE:
            return header, [codec.encode(each) for each in sample_inputs(self._recipe.algorithm)]
        if job.action == jobs.LOAD:
            gives_state = isinstance(stage, PythonStage) and stage.gives_state
            return header | self._about_code() | {"gives_state": gives_state}, []
        if job.action == jobs.TRY_TUNING:
            self._tunables.try_out(stage, codec.decode(job.blobs[0]))
            return header, []
        self._tunables.apply(stage)
        if self._streaming:
            return self._act_on_stream(self._streaming, job)
        if job.action in (jobs.SAVE, jobs.RESTORE):
            return header, _move_state(stage, job)
        began = self._own_seconds()
        values = job.values()
        header["decode_seconds"] = self.restorer.waited_seconds()
        if job.action == jobs.WEIGH:
            result, memory, resident = worker_memory.weigh(
                lambda: self._run_once(stage, job, values, notes)
            )
            header.update(memory_bytes=memory, resident_bytes=resident)
        else:
            result = self._run(stage, values, notes)
        encoded = codec.encode(result)
        header["cpu_seconds"] = max(self._own_seconds() - began, 0.0)
        header.update(silent=notes.silent, warning=clip(notes.warning))
        header.update(idle_seconds=notes.idle_seconds, grace_seconds=notes.grace_seconds)
        header["late_runs"] = [each.runs_ago for each in notes.late]
        return header, [encoded, *(codec.encode(each.value) for each in notes.late)]

    def _run_once(
        self, stage: Stage, job: IncomingJob, values: Sequence[Any], notes: RunNotes
    ) -> Any:
        if self._recipe.algorithm.batch == 1:
            return stage.run(values, notes)
        return call_in_batch(lambda x: stage.run(x, notes), [values] * job.header.repeats)[0]

    def _act_on_stream(self, streaming: StreamServer, job: IncomingJob) -> Response:
        node = self._recipe.algorithm.node
        assert node
        if job.action == jobs.LISTEN:
            streaming.listen(bytes(job.blobs[0]).decode())
        elif job.action == jobs.SAVE:
            streaming.settle()
        if job.action not in (jobs.RUN, jobs.WEIGH):
            return {"code": replies.OK}, []
        stretch = codec.decode(job.blobs[0])
        made, memory, resident = worker_memory.weigh(lambda: streaming.replay(stretch, node.result))
        result, usage, published = made
        header = {"code": replies.OK, "usage": usage, "published": published}
        return header | {"memory_bytes": memory, "resident_bytes": resident}, [codec.encode(result)]

    def _about_code(self) -> dict[str, Any]:
        files = code_files.files_in_use(self._recipe.algorithm)
        compared = code_files.files_to_compare(self._recipe.algorithm)
        return {
            "load_seconds": self._load_seconds,
            "code_files": files,
            "fingerprint": code_files.fingerprint(files),
            "compared_files": compared,
            "version": version_of(compared),
            "sources": code_files.marks_of(code_files.sources_among(files, compared)),
        }

    def _run(self, stage: Stage, values: Sequence[Any], notes: RunNotes) -> Any:
        if self._recipe.slowdown <= 1:
            return stage.run(values, notes)
        # Emulation: the work is done in full, and stretched to a multiple of its processor time.
        began, processor = time.monotonic(), self._clock.seconds()
        result = stage.run(values, notes)
        stretched = self._recipe.slowdown * (self._clock.seconds() - processor)
        time.sleep(max(began + stretched - time.monotonic(), 0))
        return result


def _move_state(stage: Stage, job: IncomingJob) -> list[bytes]:
    if isinstance(stage, PythonStage) and job.action == jobs.SAVE:
        return [codec.encode(stage.get_state())] if stage.gives_state else []
    if isinstance(stage, PythonStage) and job.blobs and stage.gives_state:
        stage.set_state(codec.decode(job.blobs[0]))
    return []


def describe(error: BaseException) -> str:
    """The error, and the innermost line of the user's code that led to it."""
    if isinstance(error, (PayloadError, FleetError)):
        return clip(str(error))
    package = Path(__file__).parents[2]
    own = (str(package / "fleet"), str(package / "nodes"), "<")
    stack = traceback.extract_tb(error.__traceback__)
    lines = [frame for frame in stack if not frame.filename.startswith(own)]
    where = ""
    if lines and not isinstance(error, ImportError):
        where = f" ({Path(lines[-1].filename).name}:{lines[-1].lineno})"
    return clip(f"{type(error).__name__}: {error}{where}")
