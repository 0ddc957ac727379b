"""A real worker leaves its node the time to end, whatever ends the worker."""

import subprocess
import sys

import pytest
from harness import PATIENCE
from paths import ROOT

# The stage only starts its node, so that no ROS is needed.
CODE = """
import atexit, pathlib, time
from roboalloc_ros.fleet.hosting.node_process import NodeProcess

class Stage:
    def __init__(self, recipe):
        self.command, self.runs = recipe.algorithm.command, 0
    def load(self):
        self.process = NodeProcess(self.command, {})
        self.process.end_worker_with_it()
        while not pathlib.Path("pid").exists():
            time.sleep(0.01)
    def run(self, arguments, notes):
        time.sleep(60 * self.runs)
        self.runs += 1
    def close(self):
        self.process.stop()

class Saving:
    def __init__(self):
        atexit.register(lambda: time.sleep(1) or pathlib.Path("saved").write_text("by atexit"))
    def __call__(self): ...
"""
MACHINE = """
import math, os, pathlib, sys
from roboalloc_ros.fleet.base import slow_enders
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import Algorithm, HostedNode

def node(*words, seconds=60):
    command = (sys.executable, "{root}/test/support/saving_node.py", ".", *words)
    return dict(node=HostedNode(command, dict(), (), stop_timeout=seconds))

recipe = Recipe(Algorithm("slam", **{keys}), pathlib.Path.cwd(), "mine:Stage")
pool = WorkerPool(dict(slam=recipe), loop := Loop(), 8, math.inf)
assert pool.perform("slam", "load").code == "ok"
(worker,) = pool.workers_of("slam")
{ending}
worker.gone.wait(60)
print("killed:", worker.was_killed, "saved:", os.path.exists("saved"))
"""
RETIRED = "loop.call(pool.release, 'slam')"
CLOSED = "loop.close(), pool.close()"
HUNG = """
sys.modules[type(worker).__module__].STOP_SECONDS = 0.1
assert [pool.perform("slam", "run").code for _ in range(2)] == ["ok", "worker_lost"]
"""
DIED = "os._exit(0)"
RESTARTED = """
slow_enders.hand_over()
after = "from roboalloc_ros.fleet.base import slow_enders; slow_enders.await_former()"
after += "; import os; print('saved:', os.path.exists('saved'))"
os.execv(sys.executable, [sys.executable, "-c", after])
"""


def log_of(folder, keys, ending):
    """Its output ends when the last of its workers does."""
    (folder / "mine.py").write_text(CODE)
    command = [sys.executable, "-c", MACHINE.format(root=ROOT, keys=keys, ending=ending)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    ("ending", "said"),
    [(CLOSED, "killed: False saved: True"), (RESTARTED, "saved: True")],
    ids=["closed", "restarted"],
)
def test_a_node_saves_and_its_last_words_reach_the_log(tmp_path, ending, said):
    log = log_of(tmp_path, "node('saves', '1')", ending)
    assert log.splitlines() == [said, "the map is saved"]
    assert (tmp_path / "saved").read_text() == "SIGINT"


@pytest.mark.parametrize("ending", [RETIRED, DIED], ids=["retired", "died"])
def test_the_log_says_once_that_a_node_was_terminated(tmp_path, ending):
    log = log_of(tmp_path, "node('stays', seconds=0.1)", ending)
    assert log.count("slam did not end within 100 ms of SIGINT, and was terminated") == 1
    assert "stop_timeout" in log
    assert ("killed: True" in log) == (ending == RETIRED)


def test_a_node_that_is_given_up_does_not_get_a_long_stop_timeout(tmp_path):
    log = log_of(tmp_path, "node('deaf') | dict(timeout=0.01)", HUNG)
    assert "slam did not end within 100 ms, and was killed" in log
    assert "killed: True saved: False" in log


def test_the_node_of_a_worker_that_crashed_still_saves(tmp_path):
    assert "saved: True" in log_of(tmp_path, "node('saves')", "os.kill(worker.pid, 9)")


def test_a_class_with_state_has_time_for_its_atexit_work(tmp_path):
    log = log_of(tmp_path, "dict(run='mine:Saving', state='robot')", RETIRED)
    assert log == "killed: False saved: True\n"
