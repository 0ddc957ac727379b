"""The jobs that reach a worker, one after another."""

from __future__ import annotations

import contextlib
import functools
import gc
import queue
import select
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.wire.composed import Compressed, Part, is_compressed, joined, parts_of
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import JobHeader
from roboalloc_ros.model.parts import Algorithm

_IDLE_MILLISECONDS = 500  # longer than from one frame to the next, which reuses the freed memory
_DESERTED_MILLISECONDS = 4500  # collecting takes long beside a large library, and holds up a job


class IncomingJob(NamedTuple):
    """`values` gives its arguments, or raises what is wrong."""

    header: JobHeader
    values: Callable[[], Sequence[Any]]
    blobs: Sequence[Blob] = ()

    @property
    def action(self) -> str:
        return self.header.action


def reads_ahead(algorithm: Algorithm) -> bool:
    """Whether its worker makes the next jobs ready while it is at work."""
    is_worth_it = (
        algorithm.node or algorithm.batch > 1 or (algorithm.compress and not algorithm.action)
    )
    return bool(is_worth_it) and not algorithm.is_stream


def in_pieces(action: str | JobHeader, arguments: Sequence[Blob]) -> tuple[Any, Sequence[Blob]]:
    """The header and the blobs that a `JobReader` makes these of again."""
    if isinstance(action, str) or not any(map(is_compressed, arguments)):
        return action, arguments
    blobs = [[part.blob for part in parts_of(each)] for each in arguments]
    pieces = [
        [(x.size, x.has_jpeg) if isinstance(x, Compressed) else (0, False) for x in each]
        for each in blobs
    ]
    return action._replace(pieces=pieces), [blob for each in blobs for blob in each]


def _arguments(header: JobHeader, blobs: Sequence[Blob]) -> Sequence[Blob]:
    rest = iter(blobs)

    def part(size: int, has_jpeg: bool) -> Part:
        return Part(Compressed(next(rest), size, has_jpeg) if size else next(rest))

    return [joined([part(*x) for x in each]) for each in header.pieces] or blobs


class JobReader:
    """Reads a job when it is asked to. `unpack` turns its arguments into values."""

    def __init__(self, stream: socket.socket, unpack: Callable[[Sequence[Blob]], Any]) -> None:
        self._stream = stream
        self._unpack = unpack
        self._poll = select.poll()
        self._poll.register(stream, select.POLLIN)

    def has_more(self) -> bool:
        return bool(self._poll.poll(0))

    def read(self) -> IncomingJob:
        """Raises EOFError at the end."""
        self._tidy_while_idle()
        said, blobs = framing.read(self._stream)
        header = JobHeader(said) if isinstance(said, str) else JobHeader(*said)
        arguments = _arguments(header, blobs)
        return IncomingJob(header, functools.partial(self._unpack, arguments), arguments)

    def _tidy_while_idle(self) -> None:
        if self._poll.poll(_IDLE_MILLISECONDS):
            return
        heap.trim()
        if not self._poll.poll(_DESERTED_MILLISECONDS):
            if gc.isenabled():
                gc.collect()
            heap.trim()


class EagerReader:
    """Reads and unpacks each job as it comes, on a thread of its own."""

    def __init__(self, reader: JobReader) -> None:
        self._jobs: queue.SimpleQueue[IncomingJob | None] = queue.SimpleQueue()
        self._looked_at: list[IncomingJob | None] = []
        threading.Thread(target=self._read_all, args=(reader,), daemon=True).start()

    def read(self) -> IncomingJob:
        if (job := self._looked_at.pop() if self._looked_at else self._jobs.get()) is None:
            raise EOFError
        return job

    def batch_of(self, first: IncomingJob, most: int) -> list[IncomingJob]:
        """With the jobs that were sent together with it, and all that wait and may join it."""
        batch = [first]
        while batch[-1].header.has_more:
            batch.append(self.read())
        while first.header.joins and len(batch) < most and not self._jobs.empty():
            self._looked_at.append(job := self._jobs.get())
            if not (job and job.header.joins):
                break
            batch.append(self.read())
        return batch

    def _read_all(self, reader: JobReader) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._jobs.put(_unpacked(reader.read()))
        self._jobs.put(None)


def _unpacked(job: IncomingJob) -> IncomingJob:
    values: Future[Sequence[Any]] = Future()
    try:
        values.set_result(job.values() if job.action in (jobs.RUN, jobs.WEIGH) else ())
    except Exception as error:
        values.set_exception(error)
    return job._replace(values=values.result)
