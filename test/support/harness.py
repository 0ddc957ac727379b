"""A fleet of real processes on loopback, in a ROS domain of its own."""

import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil

from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.base.domains import changed_environment
from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
from roboalloc_ros.fleet.wire.messages import Order, Pin
from roboalloc_ros.launching.domains import private_domain
from roboalloc_ros.launching.processes import Process, processes
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.model.file import load

PATIENCE = 60.0


def until(condition, what="the condition"):
    """The first true value of `condition`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about in {PATIENCE} s"
        time.sleep(0.05)
    return value


def roboalloc(*words, cwd=None, timeout=2 * PATIENCE):
    """Run the real command."""
    command = [sys.executable, "-m", "roboalloc_ros", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, cwd=cwd)


def quiet_output(script):
    """What a Python script prints. It must end well, and with nothing on standard error."""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def hosts_in(answer):
    return {step.algorithm: step.machine for step in answer.trace}


class Fleet:
    """`problem` is a file's text, whose algorithms may come from `subjects`; or a file's path."""

    def __init__(self, folder, problem):
        from roboalloc_ros.nodes.remote import Remote

        self.folder, self.params_file = folder, ""
        folder.mkdir(parents=True)
        for name in ("subjects.py", "small_nodes.py"):
            shutil.copy(Path(__file__).with_name(name), folder)
        self.path = problem
        if isinstance(problem, str):
            self.path = folder / "problem.yaml"
            self.path.write_text(problem, encoding="utf-8")
        self._stack = contextlib.ExitStack()
        self._stack.enter_context(changed_environment({"ROS_HOME": str(folder / "ros")}))
        self._stack.enter_context(private_domain())
        self.supervisor = self._stack.enter_context(Supervisor(folder))
        self.remote = self._stack.enter_context(Remote())
        self._clients = {}

    def start_machine(self, name, label=None, **settings):
        """More patient than the default, so that a busy computer is not taken for a dead host."""
        usual = {"problem": str(self.path), "machine": name, "failover_after": 3}
        self._start(label or name, MachineSettings(**{**usual, "profile_period": 0, **settings}))

    def start_allocator(self, label="allocator", **settings):
        usual = {"problem": str(self.path), "start_wait": PATIENCE, "lost_after": 5}
        self._start(label, AllocatorSettings(**{**usual, **settings}))

    def start(self, automatic=False, **settings_by_machine):
        """The allocator and every machine of the file. Returns once all follow one map."""
        self.start_allocator(automatic=automatic)
        for name in load(self.path, live=True).machines:
            self.start_machine(name, **settings_by_machine.get(name, {}))
        self.status(is_formed)
        return self

    def status(self, condition=lambda fleet: True):
        return self.remote.status(PATIENCE, condition)

    def finding(self, kind, machine=None):
        def matching(fleet):
            return [f for f in fleet.findings if f.kind == kind and machine in (None, f.machine)]

        return until(lambda: matching(self.status()), f"a finding '{kind}'")[0]

    def order(self, **fields):
        return self.remote.reallocate(Order(**fields), PATIENCE)

    def pin(self, **hosts):
        verdict = self.order(pins=tuple(Pin(*pin) for pin in hosts.items()), clear_pins=True)
        assert verdict.success, verdict.message
        # The status, which comes once a second, may still be of the map before.
        self.status(lambda fleet: fleet.map.epoch >= verdict.map.epoch)
        return verdict.map

    def client(self, name):
        from roboalloc_ros import Client

        if name not in self._clients:
            self._clients[name] = self._stack.enter_context(Client(machine=name))
        assert self._clients[name].wait_for_executor(PATIENCE)
        return self._clients[name]

    def node(self):
        """A node of the test's own: `.node` to publish with, `.spinner` to subscribe with."""
        from roboalloc_ros.nodes.private import PrivateNode

        return self._stack.enter_context(contextlib.closing(PrivateNode("test")))

    def family(self, label):
        process = psutil.Process(self.supervisor.running[label].pid)
        return [process, *process.children(recursive=True)]

    def log(self, label):
        return self.supervisor.log_of(label)

    def close(self):
        self._stack.close()
        logs = {path.name: path.read_text(errors="replace") for path in self.folder.glob("*.log")}
        for name, text in logs.items():
            print(f"--- {name}\n{text}")
        assert [name for name, text in logs.items() if "Traceback" in text] == []

    def _start(self, label, settings):
        (process,) = processes([settings], params_file=self.params_file)
        self.supervisor.start([Process(label, process.command)])
