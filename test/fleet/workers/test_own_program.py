"""A real worker starts and ends as a program does, whatever its code leaves running."""

import bz2
import json
import os
import subprocess
import sys

import psutil
import pytest
from harness import PATIENCE

from roboalloc_ros.fleet.base.liveness import is_running

CODE = """
import atexit, bz2, concurrent.futures, ctypes, logging.handlers, multiprocessing, os, pathlib
import random, signal, subprocess, sys, tempfile, threading, time

KEPT = []

def note(name):
    pathlib.Path(name).write_text("done")

def forever():
    time.sleep(60)

def draws():
    import numpy
    return [random.random(), numpy.random.random()]

def surroundings():
    held = subprocess.run(["ls", "/proc/self/fd"], close_fds=False, capture_output=True).stdout
    return dict(
        folder=os.getcwd(),
        stdin=os.readlink("/proc/self/fd/0"),
        descriptors=len(held.split()) - 1,
        process=[multiprocessing.current_process().name, multiprocessing.parent_process()],
        blocked=list(map(int, signal.pthread_sigmask(signal.SIG_BLOCK, ()))),
        handlers=[
            signal.getsignal(signal.SIGINT) is signal.default_int_handler,
            signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL,
            signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN,
        ],
        logging=len(logging.getLogger().handlers),
    )

def pools():
    found = []
    for method in ("fork", "forkserver"):
        KEPT.append(multiprocessing.get_context(method).Pool(1))
        found += KEPT[-1].map(abs, [-1])
    KEPT.append(open("pools", "w"))
    KEPT[-1].write("done")
    return found

def forks():
    child = multiprocessing.get_context("fork").Process(target=forever)
    child.start(), child.terminate(), child.join()
    if not (pid := os.fork()):
        sys.exit(4)
    return [child.exitcode, os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])]

class Finalised:
    def __del__(self):
        note("finaliser")

def files():
    library = ctypes.CDLL(None)
    library.fopen.restype = ctypes.c_void_p
    library.fputs(b"done", ctypes.c_void_p(library.fopen(b"in_c", b"w")))
    target = logging.FileHandler("logged")
    logging.getLogger().addHandler(logging.handlers.MemoryHandler(9, target=target))
    logging.warning("done")
    KEPT.extend([open("plain", "w"), bz2.open("zipped", "wt"), Finalised()])
    KEPT[0].write("done"), KEPT[1].write("done")
    KEPT.extend([tempfile.TemporaryDirectory(dir="."), tempfile.NamedTemporaryFile(dir=".")])

def threads():
    threading.Thread(target=lambda: (threading.main_thread().join(), note("thread"))).start()
    threading.Thread(target=forever).start()
    atexit.register(note, "beside_a_thread")

class Aborting:
    def __del__(self, abort=os.abort):
        abort()

def aborts():
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
    KEPT.extend([open("before_a_crash", "w"), Aborting()])
    KEPT[0].write("done")

def children():
    (child := multiprocessing.get_context("fork").Process(target=forever)).start()
    helper = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(lambda: helper.communicate(b"?")[0] and note("child_outlived_atexit"))
    KEPT.append(open("beside_a_child", "w"))
    KEPT[-1].write("done")
    return [child.pid, subprocess.Popen(["sleep", "60"], start_new_session=True).pid]

def handler():
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    atexit.register(note, "after_its_handler")

def crashes():
    if KEPT:
        os._exit(1)
    KEPT.append(subprocess.Popen(["sleep", "60"], start_new_session=True))
    return [KEPT[0].pid]
"""
ONE_THREAD = """
import ctypes, os
os.environ["OMP_NUM_THREADS"] = "1"
import numpy

def threads():
    paths = {x.split()[-1] for x in open("/proc/self/maps") if "openblas" in x}
    names = [f"{a}openblas_get_num_threads{z}" for a in ("", "scipy_") for z in ("", "64_")]
    libraries = list(map(ctypes.CDLL, paths))
    return [getattr(x, name)() for x in libraries for name in names if hasattr(x, name)]
"""
# numpy.random is seeded before the fork, as in numpy 1. With state, a slow computer has time.
MACHINE = """
import json, math, pathlib
from roboalloc_ros import Algorithm
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.workers import worker
from roboalloc_ros.fleet.workers.stages import Recipe

worker._CONTEXT.set_forkserver_preload([worker.worker_main.__name__, "numpy.random"])
names = "draws surroundings pools forks files threads aborts children handler crashes".split()
runs = {name: f"mine:{name}" for name in names} | dict(again="mine:draws", blas="one:threads")
here = pathlib.Path("problem").absolute()
recipes = {n: Recipe(Algorithm(n, run=run, state="fleet"), here) for n, run in runs.items()}
runs["env"] = "plain:threads"
recipes["env"] = Recipe(Algorithm("env", run=runs["env"], env={"OMP_NUM_THREADS": "1"}), here)
pool = WorkerPool(recipes, loop := Loop(), 8, math.inf)
outcomes = {name: pool.perform(name, "run") for name in runs}
found = {n: codec.decode(x.blobs[0]) if x.blobs else x.message for n, x in outcomes.items()}
pool.held_bytes()
assert pool.perform("crashes", "run").crashed
workers = [each for name in runs for each in pool.workers_of(name)]
loop.close(), pool.close()
print(json.dumps(found | {"killed": [x.recipe.algorithm.name for x in workers if x.was_killed]}))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (path := tmp_path_factory.mktemp("machine") / "problem").mkdir()
    (path / "mine.py").write_text(CODE)
    (path / "one.py").write_text(ONE_THREAD)
    (path / "plain.py").write_text(ONE_THREAD.replace('os.environ["OMP_NUM_THREADS"] = "1"', ""))
    return path


@pytest.fixture(scope="module")
def found(folder):
    """What each algorithm returned, once the machine has ended."""
    done = subprocess.run(
        [sys.executable, "-c", MACHINE],
        cwd=folder.parent,
        env={name: x for name, x in os.environ.items() if not name.endswith("_NUM_THREADS")},
        input="",
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    return json.loads(done.stdout)


def test_it_inherits_nothing_from_the_machine(found, folder):
    assert found["surroundings"] == {
        "folder": str(folder),
        "stdin": os.devnull,
        "descriptors": 3,
        "process": ["MainProcess", None],
        "blocked": [],
        "handlers": [True, True, True],
        "logging": 0,
    }


def test_each_worker_draws_numbers_of_its_own(found):
    assert len({*found["draws"], *found["again"]}) == 4


def test_a_module_or_env_sets_the_number_of_numpys_threads(found):
    if not found["blas"]:
        pytest.skip("this numpy does not use OpenBLAS")
    assert set(found["blas"]) == set(found["env"]) == {1}


def test_its_children_are_no_workers(found):
    assert (found["pools"], found["forks"]) == ([1, 1], [-15, 4])


def test_what_it_had_to_write_is_written(found, folder):
    names = "plain in_c logged finaliser pools thread beside_a_thread beside_a_child"
    names += " child_outlived_atexit before_a_crash after_its_handler"
    written = {path.name for path in folder.glob("*") if path.is_file() and done_in(path)}
    assert (written, found["killed"]) == (set(names.split()), [])
    assert bz2.decompress((folder / "zipped").read_bytes()) == b"done"


def done_in(path):
    return path.read_bytes().strip() == b"done"


def test_it_leaves_no_temporary_file_and_no_child(found, folder):
    pids = filter(psutil.pid_exists, found["children"] + found["crashes"])
    assert [pid for pid in pids if is_running(psutil.Process(pid))] == []
    assert list(folder.glob("tmp*")) == []
