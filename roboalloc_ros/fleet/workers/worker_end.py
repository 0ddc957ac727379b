"""How a worker ends, as seen from inside."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable

from roboalloc_ros.fleet.workers import program_end, stop_times, stopping
from roboalloc_ros.fleet.workers.stages import Stage
from roboalloc_ros.model.parts import Algorithm


class WorkerEnd:
    """Tidies up and exits, once, whatever threads and children an algorithm has left running.

    `print_directly` is for when the executor no longer reads what the worker prints.
    """

    def __init__(self, algorithm: Algorithm, print_directly: Callable[[], None]) -> None:
        self._print_directly = print_directly
        self._algorithm = algorithm
        self._seconds = stop_times.worker_seconds(algorithm)
        self._executor = multiprocessing.parent_process()
        self._pid = os.getpid()
        self._started = functools.partial(stopping.started_by, self._pid)
        self._has_begun = False

    def follow_executor(self) -> None:
        """When that has died, the worker does to itself what it would have done."""
        if self._executor:
            multiprocessing.connection.wait([self._executor.sentinel])
            self._print_directly()
            os.kill(self._pid, signal.SIGTERM)
            time.sleep(self._seconds)
            os.killpg(0, signal.SIGKILL)

    def end(self, stage: Stage | None, cause: BaseException | None = None) -> None:
        """It returns only in a forked child, or if the end has begun: SIGTERM may come again."""
        if self._has_begun or os.getpid() != self._pid:
            return
        self._has_begun, status = True, 0
        try:
            self._print_directly()
            if isinstance(cause, Exception):
                traceback.print_exception(cause)
            if stage and self._algorithm.command:
                status = self._stop_node()
                stage.close()
                stopping.kill(self._started)
            elif stage:
                program_end.wind_up(stage.close, self._started, self._seconds)
                program_end.exit_python(self._seconds)
            sys.stdout.flush()
        finally:
            os._exit(status)

    def _stop_node(self) -> int:
        """The exit status, from which the executor tells how the node ended."""
        stopping.HAS_BEGUN.set()
        if not (forced := stopping.stop(self._started, stop_times.stop_timeout(self._algorithm))):
            return 0
        if self._executor and not self._executor.is_alive():
            words = stop_times.words_for_forced(self._algorithm, forced)
            with contextlib.suppress(OSError):
                print(f"roboalloc: {words}", file=sys.stderr)
        return 128 + forced
