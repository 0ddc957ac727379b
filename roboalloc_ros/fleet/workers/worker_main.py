"""The inside of a worker process: it sets itself up, and reads the jobs of one algorithm."""

from __future__ import annotations

import contextlib
import gc
import os
import signal
import socket
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from roboalloc_ros.fleet.base import heap
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.workers import jobs, own_program
from roboalloc_ros.fleet.workers.incoming import EagerReader, JobReader, reads_ahead
from roboalloc_ros.fleet.workers.job_server import JobServer, Write
from roboalloc_ros.fleet.workers.output import OutputPipe, print_into
from roboalloc_ros.fleet.workers.stages import (
    Recipe,
    set_environment,
)
from roboalloc_ros.fleet.workers.worker_end import WorkerEnd


def serve(recipe: Recipe, stream: socket.socket, pipes: Sequence[OutputPipe]) -> None:
    writing = threading.Lock()

    def write(header: Any, blobs: Sequence[Blob]) -> None:
        with writing:
            framing.write(stream, framing.pack(header, blobs))

    server, ending = JobServer(recipe, write), WorkerEnd(recipe.algorithm, print_into(pipes))
    signal.signal(signal.SIGTERM, lambda number, frame: ending.end(server.stage))
    set_environment(recipe)
    _take_rank(recipe)
    _set_up_process()
    threading.Thread(target=ending.follow_executor, daemon=True).start()
    own_program.make_ordinary(recipe.algorithm.name, stream)
    try:
        _serve_jobs(recipe, stream, server, write)
    except (EOFError, OSError):
        ending.end(server.stage)
    except BaseException as error:
        # From a signal handler of the user's, or on its way out of a forked child.
        ending.end(server.stage, error)
        raise


def _serve_jobs(recipe: Recipe, stream: socket.socket, server: JobServer, write: Write) -> None:
    plain = JobReader(stream, server.unpack)
    eager = EagerReader(plain) if reads_ahead(recipe.algorithm) else None
    most = recipe.algorithm.batch
    while True:
        if (job := (eager or plain).read()).action in (jobs.CLOCK, jobs.FEED, jobs.TUNE, jobs.TAP):
            server.take_in(job)
        elif eager and most > 1 and job.action == jobs.RUN:
            write(*server.perform_batch(eager.batch_of(job, most)))
        elif job.action != jobs.CANCEL:
            # During an action's job, all that can come is word of its cancellation.
            write(*server.perform(job, plain.has_more))
        server.restorer.note_free()
        del job


def _take_rank(recipe: Recipe) -> None:
    """Before any thread or node starts, since each keeps what it starts with."""
    os.nice(recipe.precedence.niceness)
    if recipe.cores:
        with contextlib.suppress(OSError):  # the machine's cores may have changed since its start
            os.sched_setaffinity(0, recipe.cores)


def _set_up_process() -> None:
    # A group of its own: Ctrl-C passes it by, and one signal ends it with all its children.
    os.setpgid(0, 0)
    # Collecting what was inherited would copy the pages that all workers share.
    gc.freeze()
    heap.reuse_large_blocks()
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    with contextlib.suppress(OSError):
        # When memory runs out, the kernel should take a worker and spare the executor.
        Path("/proc/self/oom_score_adj").write_text("500")
