"""A frozen process ends, and one that was only paused does not."""

import shutil
import signal
import subprocess
import sys

import pytest
from harness import PATIENCE

GUARDED = """
import ctypes, signal, sys
from roboalloc_ros.fleet.base.exit_timer import FreezeGuard
guard = FreezeGuard(0.01, grace_seconds=%d)
guard.renew()
"""


def test_a_process_that_hangs_with_the_interpreter_lock_is_ended():
    command = [sys.executable, "-c", GUARDED % 1 + "ctypes.PyDLL(None).sleep(600)"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, "has frozen" in done.stderr) == (-signal.SIGALRM, True)


def test_so_is_the_first_process_of_a_container():
    as_first = ["unshare", "--pid", "--kill-child"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*as_first, "true"], timeout=PATIENCE).returncode
    ):
        pytest.skip("needs unshare and the right to make namespaces")
    command = [*as_first, sys.executable, "-c", GUARDED % 1 + "ctypes.PyDLL(None).sleep(600)"]
    assert subprocess.run(command, timeout=PATIENCE).returncode == signal.SIGALRM


def test_a_process_that_goes_on_calls_its_end_off():
    script = "while not signal.getitimer(0)[0]: pass\nguard.close()\nprint(signal.alarm(0))"
    command = [sys.executable, "-c", GUARDED % 600 + script]
    assert subprocess.run(command, capture_output=True, timeout=PATIENCE).stdout == b"0\n"
