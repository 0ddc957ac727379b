"""Which files count as written by two copies. Real processes stand for the copies."""

import contextlib
import itertools
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.file_watch import FileWatch
from roboalloc_ros.fleet.host.shared_writes import RobotsCopy, SharedWrites
from roboalloc_ros.fleet.workers.jobs import Copy
from roboalloc_ros.fleet.workers.stages import Experience, Recipe
from roboalloc_ros.model.parts import Algorithm

WRITER = """
import os, sys
held = []
for line in sys.stdin:
    how, name = line.format(pid=os.getpid()).split()
    print("tile", file=(file := open(name, "a")), flush=True)
    held.append(file) if how == "hold" else file.close()
    print(flush=True)
"""


class Copies:
    def __init__(self, folder, stack):
        (folder / "maps").mkdir()
        (folder / "node.py").write_text("open('in_code.txt', 'w')")
        code = [str(folder / "node.py")]
        params = {"db": "map.db", "out": {"stem": "grid", "folder": "maps"}, "log": "run.log"}
        algorithm = Algorithm("slam", state="robot", params=params)
        known = Experience(code_files=code)
        self.recipe = Recipe(algorithm, folder, experience=known)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        command = [sys.executable, "-S", "-c", WRITER, "db:=word.db", "--params-file", "p.yaml"]
        (folder / "p.yaml").write_text("slam: {ros__parameters: {db: in_file.db}}")
        os.utime(folder / "p.yaml", (0, 0))
        self.processes = {x: stack.enter_context(subprocess.Popen(command, **pipes)) for x in "ab"}
        self.folder, self._times = folder, itertools.count(int(time.time()) + 10)
        self.writes = SharedWrites(
            [RobotsCopy(robot, each.pid, self.recipe) for robot, each in self.processes.items()]
        )

    def write(self, name, how="close"):
        for process in self.processes.values():
            print(how, name, file=process.stdin, flush=True)
            process.stdout.readline()
            self.touch(name.format(pid=process.pid))

    def touch(self, name):
        """A file's time is coarse, so it is set."""
        (self.folder / name).touch()
        os.utime(self.folder / name, (0, next(self._times)))

    def found_after(self, change, name, times=2):
        found = self.writes.look(is_starting=True)
        for _ in range(times):
            change(name)
            found = self.writes.look(is_starting=False)
        return [os.path.relpath(each, self.folder) for each in found]


@pytest.fixture
def copies(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Copies(tmp_path, stack)


@pytest.mark.parametrize(
    "name", ["map.db", "grid.pgm", "maps/tiles.bin", "in_code.txt", "word.db", "in_file.db"]
)
def test_a_file_that_is_named_and_keeps_changing_is_shared(copies, name):
    assert copies.found_after(copies.write, name) == [name]


@pytest.mark.parametrize("name", ["run.log", "maps/tiles_000{pid}.bin", "someone_elses.txt"])
def test_other_files_are_not(copies, name):
    assert copies.found_after(copies.write, name) == []


def test_nor_is_a_named_file_that_another_program_writes(copies):
    assert copies.found_after(copies.touch, "map.db") == []


def test_one_change_tells_only_while_a_copy_starts(copies):
    assert copies.found_after(copies.write, "map.db", times=1) == []
    copies.write("grid.pgm")
    assert copies.writes.look(is_starting=True) == [str(copies.folder / "grid.pgm")]


def test_status_names_a_file_that_both_hold_open_until_one_copy_goes(copies):
    workers = {
        Copy("slam", robot): [SimpleNamespace(pid=each.pid, recipe=copies.recipe)]
        for robot, each in copies.processes.items()
    }
    reviews, notices = [], Notices("fog", time.monotonic)
    loop = SimpleNamespace(
        every=lambda seconds, review: reviews.append(review),
        in_background=lambda work, done: done(work()),
    )
    pool = SimpleNamespace(copies=lambda: workers, is_loaded=lambda name: True)
    FileWatch({"slam": copies.recipe}, loop, pool, notices)
    copies.write("unnamed.db", "hold")
    reviews[0]()
    (finding,) = notices.findings()
    assert f"slam for a and b write one file, {copies.folder}/unnamed.db;" in finding.message
    assert "{state_folder}" in finding.message
    del workers[Copy("slam", "b")]
    reviews[0]()
    assert notices.findings() == ()
