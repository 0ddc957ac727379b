"""The settings of Fast DDS. It can lose a port in shared memory, so no call may depend on one."""

import contextlib
import functools
import os
import socket
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from namespaces import run_alone
from preloads import CALL_ONCE, FINDER, build

from roboalloc_ros.errors import FleetError
from roboalloc_ros.nodes import middleware

LOST = "lost a port"


@pytest.fixture(scope="module")
def losing(tmp_path_factory):
    return build("lost_ports", tmp_path_factory.mktemp("losing"))


@pytest.fixture
def call_on_a_subnet(on_fast_dds, tmp_path):
    """Hosts a node in a network namespace, with the discovery range of a deployed machine."""
    (tmp_path / "problem.yaml").write_text(FINDER)
    return functools.partial(run_alone, sys.executable, "-c", CALL_ONCE, cwd=tmp_path)


@pytest.mark.parametrize("peers", ["", "127.0.0.1"])
def test_a_fleet_in_the_range_localhost_serves(on_fast_dds, new_fleet, losing, monkeypatch, peers):
    fleet = new_fleet(FINDER)
    monkeypatch.setenv("LD_PRELOAD", losing)
    monkeypatch.setenv("ROS_STATIC_PEERS", peers)
    assert fleet.start().client("pi1").run().results == {"find": 1.0}
    assert LOST not in fleet.log("pi1"), "a process still listens in shared memory"


def test_a_hosted_node_answers_when_its_usual_udp_port_is_taken(new_fleet):
    fleet = new_fleet(FINDER)
    first = 7411 + 250 * int(os.environ["ROS_DOMAIN_ID"])
    with contextlib.ExitStack() as stack:
        for port in range(first + 2, first + 24, 2):
            taken = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            # One that is in use already serves as well.
            with contextlib.suppress(OSError):
                taken.bind(("127.0.0.1", port))
        assert fleet.start().client("pi1").run().results == {"find": 1.0}


def test_a_hosted_nodes_two_profiles_have_the_same_writers():
    """The tests of late discovery and of leaving see only the one for the range LOCALHOST."""

    def writers(name):
        profiles = ElementTree.parse(Path(middleware.__file__).with_name(name))
        found = profiles.iterfind(".//{*}data_writer")
        return [ElementTree.tostring(writer).split() for writer in found]

    assert writers("patient_service.xml") == writers("patient_service_by_udp.xml") != []


def test_a_hosted_node_on_a_subnet_answers(call_on_a_subnet, losing):
    done = call_on_a_subnet(LD_PRELOAD=losing)
    assert (done.stdout.split()[-1:], LOST in done.stderr) == (["1.0"], True), done.stderr


def test_a_hosted_node_answers_over_transports_that_the_user_chose(call_on_a_subnet):
    done = call_on_a_subnet(FASTDDS_BUILTIN_TRANSPORTS="SHM")
    assert done.stdout.split()[-1:] == ["1.0"], done.stderr


@pytest.mark.parametrize(("cap", "advised"), [("212992\n", True), ("4194304\n", False)])
def test_a_small_receive_buffer_gets_advice(tmp_path, cap, advised):
    (tmp_path / "cap").write_text(cap)
    assert (
        "sysctl net.core.rmem_max=4194304" in middleware.buffer_advice(tmp_path / "cap")
    ) == advised


@pytest.mark.parametrize(
    ("security", "raised", "told"),
    [
        ("true", "Failed to create publisher: failed to create writer", "the policy has"),
        ("false", "Failed to create publisher: failed to create writer", "^Failed to create"),
        ("true", "some fault of ours", "^some fault"),
    ],
)
def test_only_what_security_refuses_is_put_down_to_it(monkeypatch, security, raised, told):
    monkeypatch.setenv("ROS_SECURITY_ENABLE", security)
    with pytest.raises((FleetError, RuntimeError), match=told), middleware.telling_why():
        raise RuntimeError(raised)


def test_the_advice_suits_a_frame_that_is_larger_than_usual(tmp_path):
    (tmp_path / "cap").write_text("4194304\n")
    assert "rmem_max=25000000" in middleware.buffer_advice(tmp_path / "cap", wanted=25_000_000)
