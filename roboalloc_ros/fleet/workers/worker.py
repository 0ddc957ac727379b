"""The executor's handle on one worker process."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import multiprocessing
import multiprocessing.resource_tracker
import multiprocessing.util
import os
import select
import shutil
import signal
import socket
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import psutil

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.base import slow_enders
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.priorities import Precedence
from roboalloc_ros.fleet.base.store import wall_seconds
from roboalloc_ros.fleet.wire import codec, framing
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs, stop_times, stopping, worker_main
from roboalloc_ros.fleet.workers.incoming import in_pieces
from roboalloc_ros.fleet.workers.jobs import Job, JobHeader, Tapped
from roboalloc_ros.fleet.workers.output import OutputPipe, output_pipes, relay
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.stop_times import GRACE_SECONDS
from roboalloc_ros.fleet.workers.worker_memory import MemoryGauge
from roboalloc_ros.model.parts import STOP_SECONDS

log = logging.getLogger(__name__)

# Workers fork from a clean process that has numpy and no ROS: quick enough for a failover.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([worker_main.__name__])
# Starting one process reaps the others, which is not safe from several threads at once.
_PROCESS_TABLE = threading.Lock()
_LAST_WORDS_SECONDS = 0.2  # they are in the pipe already, unless a daemon of the user's holds it


class Onlookers(NamedTuple):
    """They get the lines that a worker prints, and the messages that it taps, under the lock."""

    printed: Callable[[Worker, list[str]], None] = lambda worker, lines: None
    tapped: Callable[[Worker, Tapped, Blob], None] = lambda worker, news, blob: None


class Worker:
    """Starts one worker process, sends it jobs, and reports its replies and its end.

    Both callbacks run under the loop's lock. `exited` gets the cause in words.
    """

    pid = 0
    running: Sequence[Job] = ()  # more than one only in a batch
    ahead: Sequence[Job] = ()  # sent already, so that they are ready when those end
    gpu_wait_seconds = 0.0  # since they began
    is_leaving = False  # it serves only until one on another GPU has loaded
    session: Job | None = None  # the LISTEN job of the stream that it serves
    served: deque[tuple[str, str]] | None = None  # the robot and attempt of its node's last runs
    loaded = False
    version = ""  # of the code that it has loaded
    tuned = ""  # the parameters that it was last sent
    robot = ""  # whose work it was last sent
    taps: tuple[str, ...] = ()  # the topics of its node that it passes on
    started_at = 0.0  # by the time of day, to compare with that of a file
    runs = 0
    is_warm = False  # a run of it has ended well
    was_killed = False  # it or its node did not end by itself, so what it saved may be incomplete
    is_given_up = False  # it has hung or is too large, and must not linger
    seen_bytes = 0  # what it held at the last look, if it has a limit
    settled_bytes = 0  # the same after its first run, or until then after loading
    is_stopping = False
    _gauge: MemoryGauge | None = None

    def __init__(
        self,
        recipe: Recipe,
        loop: Loop,
        replied: Callable[[Worker, dict[str, Any], Sequence[Blob]], None],
        exited: Callable[[Worker, str], None],
        onlookers: Onlookers | None = None,
    ) -> None:
        self.started_at = wall_seconds()
        self._onlookers = onlookers or Onlookers()
        self.recipe = recipe
        self.gone = threading.Event()
        self._loop = loop
        self._writer: threading.Thread | None = None
        self._stream, theirs = socket.socketpair()
        for end in (self._stream, theirs):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 21)
        self._room = self._stream.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) // 2
        loop.thread(self._attend, theirs, replied, exited)

    @property
    def job(self) -> Job | None:
        return self.running[0] if self.running else None

    def send(self, action: str | JobHeader, arguments: Sequence[Blob]) -> None:
        pieces = framing.pack(*in_pieces(action, arguments))
        # What does not fit the socket's buffer could block, if the worker is stuck.
        is_writing = self._writer is not None and self._writer.is_alive()
        if sum(map(len, pieces)) < self._room and not is_writing:
            self._write(pieces)
        else:
            self._writer = self._loop.thread(self._write, pieces, self._writer)

    def begin(self, batch: Sequence[Job], joins: bool = False) -> None:
        """Send jobs that run together, after what it must know for them."""
        job = batch[0]
        if job.clock_seconds and self.recipe.algorithm.command:
            self.send(jobs.CLOCK, [codec.encode(job.clock_seconds)])
        self.tune(job.tuned)
        if self.robot != (robot := job.robot or job.owner):
            self.robot = robot
            if self.taps:
                self.tap(self.taps)
        for each in batch:
            header = JobHeader(each.action, (), each is not batch[-1], joins, each.repeats)
            self.send(header, each.arguments)

    def tune(self, tuned: str) -> None:
        if tuned and tuned != self.tuned:
            self.tuned = tuned
            self.send(jobs.TUNE, [codec.encode(tuned)])

    def tap(self, topics: tuple[str, ...]) -> None:
        self.taps = topics
        self.send(jobs.TAP, [codec.encode([list(topics), self.robot])])

    def rank(self, precedence: Precedence) -> bool:
        """With all that it has started. False if Linux lets only root make it less nice."""
        self.recipe = dataclasses.replace(self.recipe, precedence=precedence)
        try:
            own = os.getpriority(os.PRIO_PROCESS, 0)
            if self.pid:
                os.setpriority(os.PRIO_PGRP, self.pid, own + precedence.niceness)
        except OSError as error:
            return not isinstance(error, PermissionError)
        return True

    @property
    def pids(self) -> set[int]:
        """Its own, and those of the processes that it has started."""
        return set(stopping.with_descendants([self.pid])) if self.pid else set()

    def held_bytes(self) -> int:
        return self._gauge.held_bytes() if self._gauge else 0

    def peak_bytes(self) -> int:
        """The same, or more if it has had a new peak since the last call."""
        return self._gauge.peak_bytes() if self._gauge else self.held_bytes()

    def forget_peak(self) -> None:
        if self._gauge:
            self._gauge.forget_peak()

    @property
    def stop_seconds(self) -> float:
        """The longest that it can take to be gone after `stop`."""
        seconds = stop_times.worker_seconds(self.recipe.algorithm)
        return min(seconds, STOP_SECONDS) if self.is_given_up else seconds

    def stop(self) -> None:
        if self.is_stopping:
            return
        self.is_stopping = True
        # The signal goes first, so that a handler of the user's runs before the worker tidies up.
        self._ask_to_end()
        with contextlib.suppress(OSError):
            self._stream.shutdown(socket.SHUT_WR)
        self._loop.later(self.stop_seconds, self.kill)

    def kill(self) -> None:
        if not self.pid or self.gone.is_set():
            return
        self.was_killed, algorithm = True, self.recipe.algorithm
        if self.is_stopping and (algorithm.command or algorithm.holds_state):
            log.warning("%s", stop_times.words_for_killed(algorithm, self.stop_seconds))
        for process in stopping.started_by(self.pid):
            with contextlib.suppress(OSError):  # it may have left the group
                os.kill(process.pid, signal.SIGKILL)
        with contextlib.suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)

    def _ask_to_end(self) -> None:
        """The worker ends its children itself, each in its turn."""
        if self.pid and not self.gone.is_set():
            with contextlib.suppress(OSError):
                os.kill(self.pid, signal.SIGTERM)

    def _write(self, pieces: Sequence[Blob], after: threading.Thread | None = None) -> None:
        if after:
            after.join()
        with contextlib.suppress(OSError):
            framing.write(self._stream, pieces)

    def _attend(
        self, theirs: socket.socket, replied: Callable[..., None], exited: Callable[..., None]
    ) -> None:
        try:
            with theirs, contextlib.ExitStack() as own_ends:
                pipes = output_pipes()
                for pipe in pipes:
                    own_ends.callback(pipe.writing.close)
                relaying = self._loop.thread(relay, pipes, self._hear)
                process = _start(self.recipe, theirs, pipes)
            self.pid, self._gauge = process.pid, MemoryGauge(process.pid)
            if self.is_stopping:
                self._ask_to_end()
            with slow_enders.noted(self.pid, self.stop_seconds - GRACE_SECONDS):
                self._read_replies(process.sentinel, replied)
                cause = self._see_out(process)
            relaying.join(_LAST_WORDS_SECONDS)
        except (OSError, EOFError) as error:
            cause = f"it could not start: {error}"
        self.gone.set()
        self._stream.close()
        self._loop.call(exited, self, cause)

    def _hear(self, lines: list[str]) -> None:
        self._loop.call(self._onlookers.printed, self, lines)

    def _see_out(self, process: Any) -> str:
        """Returns the cause of its end, once all that it started has ended too."""
        select.select([process.sentinel], [], [], GRACE_SECONDS)
        with _PROCESS_TABLE:
            status = process.exitcode
        algorithm, rest = self.recipe.algorithm, self._left_behind
        forced = stop_times.FORCED.get(status) if self.is_stopping else None
        if algorithm.command and not self.is_stopping:
            forced = stopping.stop(rest, stop_times.stop_timeout(algorithm))
        if forced and algorithm.command:
            log.warning("%s", stop_times.words_for_forced(algorithm, forced))
        self.was_killed |= bool(forced) or status is None or status < 0
        with contextlib.suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)
        stopping.kill(rest)
        return _cause(status)

    def _left_behind(self) -> set[psutil.Process]:
        """An orphan that has left the worker's group is known only if it was seen before."""
        return {*stopping.started_by(self.pid), *(self._gauge.family if self._gauge else ())}

    def _read_replies(self, sentinel: int, replied: Callable[..., None]) -> None:
        # A child of the worker may hold the stream open, so its end alone proves nothing.
        poll = select.poll()
        poll.register(self._stream, select.POLLIN)
        poll.register(sentinel, select.POLLIN)
        with contextlib.suppress(EOFError, OSError, PayloadError):
            while any(ready != sentinel for ready, _ in poll.poll()):
                header, blobs = framing.read(self._stream)
                if isinstance(header, dict) and jobs.TAP in header:
                    self._loop.call(self._onlookers.tapped, self, Tapped(*header[jobs.TAP]), *blobs)
                else:
                    self._loop.call(replied, self, header, blobs)
                del header, blobs


def remove_fork_servers_folder() -> None:
    """For a process that is about to end without Python's own tidying up."""
    with contextlib.suppress(OSError):
        shutil.rmtree(multiprocessing.util.get_temp_dir())


def _start(recipe: Recipe, stream: socket.socket, pipes: Sequence[OutputPipe]) -> Any:
    with _PROCESS_TABLE:
        multiprocessing.resource_tracker.ensure_running()
        # The fork server inherits this mask, so that Ctrl-C during its imports prints nothing.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        process = _CONTEXT.Process(target=worker_main.serve, args=(recipe, stream, pipes))
        process.start()
        return process


def _cause(status: int | None) -> str:
    if status is None:
        return "it closed its connection"
    if status == -signal.SIGKILL:
        return "it was killed, perhaps for lack of memory"
    return f"it got signal {-status}" if status < 0 else f"it exited with status {status}"
