"""An idle worker gives back what its last runs left."""

import socket
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

from harness import PATIENCE

from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.workers import incoming


class Cycle:
    """Only a collection frees it."""

    def __init__(self):
        self.itself = self


def test_garbage_in_cycles_goes_while_no_job_comes(monkeypatch):
    monkeypatch.setattr(incoming, "_IDLE_MILLISECONDS", 0)
    monkeypatch.setattr(incoming, "_DESERTED_MILLISECONDS", 0)
    (ours, theirs), freed = socket.socketpair(), threading.Event()
    with theirs, ThreadPoolExecutor(1) as thread, ours:
        weakref.finalize(Cycle(), freed.set)
        job = thread.submit(incoming.JobReader(theirs, list).read)
        assert freed.wait(PATIENCE)
        framing.write(ours, framing.pack("run", []))
        assert job.result(PATIENCE).action == "run"
