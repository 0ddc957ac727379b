"""Processes end quietly, however the signals that end them fall."""

import subprocess
import sys

from harness import PATIENCE

# An executor closes the stream and sends SIGTERM together. Here the signals come thick and fast,
# so that some fall into the very moment in which the worker begins to end.
WORKERS = """
import multiprocessing, os, signal, socket
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers import worker_main
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import Algorithm, Service

class Stage:
    def __init__(self, recipe): ...
    def check(self): ...
    def close(self): os.write(1, b"closed ")

service = Service(name="/s", type="std_srvs/srv/Empty", command=("true",))
recipe = Recipe(Algorithm("a", service=service), service_stage="__main__:Stage")
for _ in range(200):
    ours, theirs = socket.socketpair()
    worker = multiprocessing.get_context("fork").Process(
        target=worker_main.serve, args=(recipe, theirs)
    )
    worker.start()
    framing.write(ours, framing.pack(jobs.CHECK, []))
    framing.read(ours)
    ours.shutdown(socket.SHUT_WR)
    while worker.is_alive():
        os.kill(worker.pid, signal.SIGTERM)
    assert worker.exitcode == 0
"""

# A closing terminal, or ros2 launch after Ctrl-C, sends one signal on the heels of another.
STARTER = """
import signal
from roboalloc_ros.launching.supervisor import interrupt_on_termination

numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
interrupt_on_termination()
signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
for number in numbers:
    signal.raise_signal(number)
try:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
except KeyboardInterrupt:
    for number in numbers:
        signal.raise_signal(number)
    print("cleaned up")
"""


def run(script):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=2 * PATIENCE
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_worker_closes_its_stage_once_and_says_nothing():
    assert run(WORKERS) == 200 * "closed "


def test_only_the_first_of_several_signals_interrupts_a_starter():
    assert run(STARTER) == "cleaned up\n"
