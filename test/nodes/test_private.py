"""`Client` and `Remote` leave the rest of a user's process as it would be without them."""

import json

import pytest
from harness import quiet_output

from roboalloc_ros.launching.domains import private_domain

PROGRAM = """
import json, logging, os, signal, sys
from pathlib import Path
import rclpy

def open_files():
    return {os.readlink(link) for link in Path("/proc/self/fd").iterdir() if link.exists()}

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return repr((dict(os.environ), handlers, logging.root.handlers, logging.root.level, rclpy.ok()))

changes = []
sys.addaudithook(lambda event, what: event == "os.putenv" and changes.append(repr(what[0])))
before = state()
%s
is_as_before, files = state() == before, open_files()
rclpy.init(args=["--ros-args", "--log-level", "error"])
node = rclpy.create_node("mine")
print(json.dumps({
    "as before": is_as_before,
    "variables set": changes,
    "log level": int(node.get_logger().get_effective_level()),
    "ports in shared memory": sum("_port" in name for name in open_files() - files),
}))
"""
FIRST = {
    "Client": "from roboalloc_ros import Client; kept = Client()",
    "Remote": "from roboalloc_ros.nodes.remote import Remote; kept = Remote()",
}


def seen_after(first):
    with private_domain():
        return json.loads(quiet_output(PROGRAM % first))


@pytest.fixture(scope="module")
def alone(ros):
    return seen_after("")


@pytest.mark.parametrize("made", FIRST)
def test_a_node_that_is_made_later_is_as_it_would_be_alone(alone, made):
    assert seen_after(FIRST[made]) == alone


def test_in_a_process_of_roboallocs_own_the_same_shows_as_tuned(on_fast_dds, alone):
    claim = "from roboalloc_ros.nodes import own_process; own_process.claim()"
    tuned = seen_after(f"{claim}; {FIRST['Client']}")
    assert tuned["ports in shared memory"] < alone["ports in shared memory"]
    assert tuned["variables set"] != alone["variables set"]
