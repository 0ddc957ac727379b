"""A frozen process ends, and one that was only paused does not."""

import signal
import subprocess
import sys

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


def test_a_process_that_goes_on_calls_its_end_off():
    script = "while not signal.getitimer(0)[0]: pass\nguard.close()\nprint(signal.alarm(0))"
    command = [sys.executable, "-c", GUARDED % 600 + script]
    assert subprocess.run(command, capture_output=True, timeout=PATIENCE).stdout == b"0\n"
