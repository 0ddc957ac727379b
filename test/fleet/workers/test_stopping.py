"""However a node is started, it gets one SIGINT, and then its time."""

import signal
import subprocess
import sys

import psutil
import pytest
from harness import PATIENCE, until
from paths import ROOT

from roboalloc_ros.fleet.workers import stopping

NODE = f"{sys.executable} {ROOT}/test/support/saving_node.py ."
# As upstream's: `launch` passes SIGINT on to its children, and `run` only waits.
ROS2 = """
import signal, subprocess, sys
is_launch = sys.argv[1] == "launch"
signal.signal(signal.SIGINT, lambda *_: is_launch and child.send_signal(signal.SIGINT))
child = subprocess.Popen(sys.argv[2:])
child.wait()
"""
STARTS = {
    "by itself": "exec {}",
    "a script": "{}; true",
    "a script that passes signals on": "{} & trap 'kill -INT $!' INT; wait; wait",
    "a script that has ended": "{} &",
    "in a session of its own": "setsid {}; true",
    "ros2 run": f"exec {sys.executable} ros2 run {{}}",
    "ros2 launch": f"exec {sys.executable} ros2 launch {{}}",
    "ros2 run, launched": f"{sys.executable} ros2 launch {sys.executable} ros2 run {{}}; true",
}


def stop(folder, script, seconds):
    (folder / "ros2").write_text(ROS2)
    with subprocess.Popen(["bash", "-c", script], cwd=folder, start_new_session=True) as leader:
        first = psutil.Process(leader.pid)
        until((folder / "pid").exists, "its start")
        return stopping.stop(lambda: [first, *stopping.started_by(leader.pid)], seconds)


@pytest.mark.parametrize("start", STARTS)
def test_a_node_gets_one_sigint(tmp_path, start):
    assert stop(tmp_path, STARTS[start].format(f"{NODE} saves"), PATIENCE) is None
    assert (tmp_path / "saved").read_text() == "SIGINT"


def test_a_node_that_goes_on_is_terminated(tmp_path):
    assert stop(tmp_path, f"{NODE} stays; true", 0.05) == signal.SIGTERM


def test_a_node_that_still_goes_on_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "TERMINATE_SECONDS", 0.05)
    assert stop(tmp_path, f"exec {NODE} deaf", 0.05) == signal.SIGKILL
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
