"""With no free DDS participant, whatever makes a node says so in one line."""

import sys

import pytest
from namespaces import run_alone
from preloads import IDLE

CROWDED = """
import os, socket, subprocess, sys
ports = range(7410, 7410 + 2 * int(sys.argv[1]))
taken = [socket.socket(type=socket.SOCK_DGRAM) for _ in ports]
for each, port in zip(taken, ports):
    each.bind(("", port))
sys.exit(subprocess.run([sys.executable, *sys.argv[2:]]).returncode)
"""
CLIENT = """
import sys
from roboalloc_ros import Client, FleetError
try:
    Client()
except FleetError as error:
    sys.exit(f"roboalloc: {error}")
"""
VERB = ("-m", "roboalloc_ros")
MACHINE = (*VERB, "up", "machine", "idle.yaml", "--machine", "pi1")


@pytest.fixture
def among(ros, tmp_path):
    """Runs Python where so many participants have their ports in domain 0."""
    (tmp_path / "idle.yaml").write_text(IDLE)

    def run(count, *words, **variables):
        command = (sys.executable, "-c", CROWDED, count, *words)
        return run_alone(*command, cwd=tmp_path, ROS_HOME=str(tmp_path), **variables)

    return run


@pytest.mark.parametrize(
    ("words", "domain"),
    [
        (("-c", CLIENT), "0"),
        ((*VERB, "status"), "0"),
        ((*VERB, "doctor", "--domains", "0"), "1"),
        (MACHINE, "0"),
        ((*MACHINE, "--robot-domain", "0"), "1"),
    ],
    ids=["Client", "a verb", "doctor elsewhere", "a machine", "the robot's domain"],
)
def test_one_message_has_the_remedy(among, words, domain):
    done = among(120, *words, ROS_DOMAIN_ID=domain)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.startswith("roboalloc: no DDS participant is free in ROS domain 0")
    assert "End some ROS processes" in line


def test_a_process_that_localhost_would_not_find_says_so(among, on_fast_dds):
    done = among(32, *VERB, "status", "--timeout", "0.1", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    assert "only the first 32 processes" in done.stderr


def test_a_node_that_the_middleware_refuses_gives_no_traceback(among, tmp_path):
    (tmp_path / "empty/enclaves").mkdir(parents=True)
    security = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
    keystore = {"ROS_SECURITY_KEYSTORE": "empty", "ROS_SECURITY_ENCLAVE_OVERRIDE": "/"}
    done = among(0, *MACHINE, **security, **keystore)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert done.stderr.splitlines()[-1].startswith("roboalloc: ROS cannot make a node")
