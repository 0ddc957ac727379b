"""A worker ends quietly, and says where the user's code failed."""

import pytest
from harness import quiet_output

from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.workers.job_server import describe

# An executor closes the stream and sends SIGTERM together. Here the signals come thick and fast,
# so that some fall into the very moment in which the worker begins to end.
WORKERS = """
import multiprocessing, os, signal, socket
from roboalloc_ros.fleet.wire import framing
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers import worker_main
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.fleet.workers.output import output_pipes
from roboalloc_ros.model.parts import Algorithm, Service

class Stage:
    def __init__(self, recipe): ...
    def check(self): ...
    def close(self): os.write(1, b"closed ")

service = Service(name="/s", type="std_srvs/srv/Empty", command=("true",))
recipe = Recipe(Algorithm("a", service=service), ros_stage="__main__:Stage")
for _ in range(200):
    ours, theirs = socket.socketpair()
    worker = multiprocessing.get_context("fork").Process(
        target=worker_main.serve, args=(recipe, theirs, output_pipes())
    )
    worker.start()
    framing.write(ours, framing.pack(jobs.CHECK, []))
    framing.read(ours)
    ours.shutdown(socket.SHUT_WR)
    while worker.is_alive():
        os.kill(worker.pid, signal.SIGTERM)
    assert worker.exitcode == 0
"""


def test_a_worker_closes_its_stage_once_and_says_nothing():
    assert quiet_output(WORKERS) == 200 * "closed "


def test_an_error_is_placed_in_the_users_code_and_not_in_roboallocs():
    with pytest.raises(AttributeError) as caught:
        framing.read(None)
    assert describe(caught.value).endswith(f"(test_worker_main.py:{caught.tb.tb_lineno})")
