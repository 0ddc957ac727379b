"""In a real worker, the user's code behaves as it does in a program of its own."""

import json
import os
import subprocess
import sys

import pytest
from harness import PATIENCE

CODE = """
import asyncio, atexit, ctypes, logging, multiprocessing, os, sys

def arguments():
    return sys.argv[1:]

def spawning():
    multiprocessing.set_start_method("spawn")
    with multiprocessing.Pool(1) as pool:
        return pool.map(abs, [-1, -2])

def last_words():
    print("printed", end=" ")
    ctypes.CDLL(None).printf(b"in C ")
    logging.warning("logged")
    os._exit(3)

async def later():
    await asyncio.sleep(0)
    return 7

class Connected:
    def __init__(self):
        if sys.version_info >= (3, 14):  # it no longer makes a loop for whoever asks
            asyncio.set_event_loop(asyncio.new_event_loop())
        self.loop = asyncio.get_event_loop()
        atexit.register(print, "tidied")

    async def __call__(self):
        return asyncio.get_running_loop() is self.loop

async def cancelled():
    raise asyncio.CancelledError
"""
MACHINE = """
import json, math, pathlib, sys
from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.workers.stages import Recipe

names = "arguments spawning last_words later Connected cancelled".split()
recipes = {name: Recipe(Algorithm(name, run=f"mine:{name}"), pathlib.Path.cwd()) for name in names}
pool = WorkerPool(recipes, loop := Loop(), 8, math.inf)
outcomes = {name: pool.perform(name, "run") for name in [*names, "Connected"]}
loop.close(), pool.close()
found = {n: codec.decode(x.blobs[0]) if x.blobs else x.code for n, x in outcomes.items()}
pathlib.Path("found.json").write_text(json.dumps(found))
"""


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    """The result of each algorithm, and all that the machine's log has."""
    folder = tmp_path_factory.mktemp("user")
    (folder / "mine.py").write_text(CODE)
    command = [sys.executable, "-c", MACHINE, "--ros-args", "-r", "__ns:=/roboalloc"]
    buffered = {name: x for name, x in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = subprocess.run(
        command, cwd=folder, env=buffered, capture_output=True, text=True, timeout=PATIENCE
    )
    return json.loads((folder / "found.json").read_text()), done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("arguments", []),
        ("spawning", [1, 2]),
        ("later", 7),
        ("Connected", True),
        ("cancelled", "raised"),
        ("last_words", "worker_lost"),
    ],
)
def test_its_result(machine, name, result):
    assert machine[0][name] == result


def test_what_it_prints_outlives_a_crash_and_it_may_tidy_up(machine):
    log = machine[1]
    assert [x for x in ("printed in C ", "logged", "tidied") if x not in log] == []
    assert "Traceback" not in log
