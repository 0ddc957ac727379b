"""Real workers keep to their limits on memory, in every state."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest
from harness import PATIENCE

from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.host.memory_limits import overgrown

CODE = """
import mmap, os, subprocess, sys, threading, time

KEPT = []

def take(megabytes):
    KEPT.append(b"x" * (megabytes * 10**6))

def when_told(name, act):
    def wait():
        while not os.path.exists(name):
            time.sleep(0.01)
        act()
    threading.Thread(target=wait, daemon=True).start()

def leaks():
    take(20)

def maps():
    KEPT.append(mmap.mmap(-1, 20 * 10**6))
    KEPT[-1].write(b"x" * 20 * 10**6)

def peaks():
    take(70), KEPT.clear()

def grows():
    when_told("grows", lambda: take(70))

def spawns():
    code = "import time; kept = b'x' * 70 * 10**6; time.sleep(60)"
    when_told("spawns", lambda: subprocess.Popen([sys.executable, "-c", code]))

def forks():
    if not KEPT:
        take(25)
        for _ in range(4):
            if not os.fork():
                time.sleep(60)
    time.sleep(0.3)

class Large:
    def __init__(self):
        take(70)
    def __call__(self): ...

def steady():
    KEPT or take(50)

def swells():
    when_told("swells", lambda: take(50))
"""
# Without `tend`, only the look after each run can find anything.
MACHINE = """
import json, math, pathlib
from concurrent.futures import ThreadPoolExecutor
from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.fleet.workers.stages import Recipe

loop, pools = Loop(), []

def pool_of(*names, limit=60e6, memory=math.inf, tend=True):
    algorithms = [Algorithm(name, run=f"mine:{name}", memory_limit=limit) for name in names]
    pool = WorkerPool({x.name: Recipe(x, pathlib.Path.cwd()) for x in algorithms}, loop, 8, memory)
    if not tend:
        pool._tend = lambda: None
    loop.call(pool.assign, {Copy(name): 1 for name in names})
    pools.append(pool)
    return pool

def runs(name, count=4, tend=False):
    pool = pool_of(name, tend=tend)
    outcomes = [pool.perform(name, "run") for _ in range(count)]
    return [sorted({x.code for x in outcomes}), len({x.pid for x in outcomes})]

def replaced_when_idle(*names, **limits):
    pool = pool_of(*names, **limits)
    assert {pool.perform(name, "run").code for name in names} == {"ok"}
    workers = {name: pool.workers_of(name)[0] for name in names}
    pathlib.Path(names[0]).touch()
    workers[names[0]].gone.wait(30)
    return [name for name, worker in workers.items() if worker not in pool.workers_of(name)]

def too_large():
    pool = pool_of("Large", tend=False)
    return [[x.code, x.message] for x in (pool.perform("Large", "run") for _ in range(2))]

with ThreadPoolExecutor(8) as threads:
    cases = {name: threads.submit(runs, name) for name in ("leaks", "maps", "peaks")}
    cases |= {name: threads.submit(replaced_when_idle, name) for name in ("grows", "spawns")}
    cases["forks"] = threads.submit(runs, "forks", tend=True)
    cases["Large"] = threads.submit(too_large)
    cases["swells"] = threads.submit(replaced_when_idle, "swells", "steady", limit=None, memory=1e8)
loop.close(), [pool.close() for pool in pools]
print(json.dumps({name: case.result() for name, case in cases.items()}))
"""


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    """What came of each case, and the log."""
    folder = tmp_path_factory.mktemp("memory")
    (folder / "mine.py").write_text(CODE)
    command = [sys.executable, "-c", MACHINE]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    return SimpleNamespace(found=json.loads(done.stdout), log=done.stderr)


@pytest.mark.parametrize("name", ["leaks", "maps", "peaks"])
def test_short_runs_are_held_to_it_and_none_that_has_finished_fails(machine, name):
    assert machine.found[name] == [["ok"], 2]
    assert f"replacing the worker of {name}: it took more than 60 MB" in machine.log


@pytest.mark.parametrize("name", ["grows", "spawns"])
def test_an_idle_worker_is_held_to_it_with_its_children(machine, name):
    assert machine.found[name] == [name]


def test_what_forked_children_share_counts_once(machine):
    assert machine.found["forks"] == [["ok"], 1]


def test_a_limit_below_what_loading_takes_is_told_once(machine):
    assert machine.found["Large"] == 2 * [["unable", "it took more than 60 MB of memory"]]
    assert machine.log.count("Large could not load: it took more than 60 MB") == 1


def test_of_workers_that_are_too_large_together_the_one_that_grew_goes(machine):
    assert machine.found["swells"] == ["swells"]


class Seen:
    """A worker that has grown from one size to another."""

    def __init__(self, settled, seen, state=None):
        self.loaded, self.settled_bytes, self.seen_bytes = True, settled, seen
        self.recipe = SimpleNamespace(algorithm=Algorithm("a", state=state))


@pytest.mark.parametrize(
    ("other", "goes"),
    [
        (Seen(10, 41), True),
        (Seen(60, 70), False),
        (Seen(60, 85), True),
        (Seen(9, 90, "robot"), False),
    ],
    ids=["leaked", "never fitted", "never fitted, and leaked", "has state"],
)
def test_a_worker_goes_for_the_machines_sake_only_if_it_leaks(other, goes):
    assert overgrown([Seen(60, 60), other], 100) is (other if goes else None)
