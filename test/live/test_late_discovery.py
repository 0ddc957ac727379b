"""A server gets a call before it has discovered the caller's reader. The reply must still come."""

import subprocess
import sys

import pytest
from harness import PATIENCE, roboalloc
from namespaces import run_alone
from preloads import CALL_ONCE, FINDER, IDLE, build

from roboalloc_ros.nodes.vendors import fast_dds

LOST = "lost a reader's announcement"
SET_PARAMETER = f"""
from roboalloc_ros.nodes.remote import Remote
with Remote() as remote:
    remote.set_parameter("pi1", "emulate_latency", 0.01, {PATIENCE / 2})
"""


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    return build("late_discovery", tmp_path_factory.mktemp("lossy"))


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(IDLE).start()


def test_the_allocator_answers_and_acts_once(fleet, lossy, monkeypatch):
    before = fleet.order().map.epoch
    monkeypatch.setenv("LD_PRELOAD", lossy)
    done = roboalloc("reallocate", timeout=PATIENCE / 2)
    assert (done.returncode, LOST in done.stderr) == (0, True)
    assert fleet.order().map.epoch == before + 2


def test_an_agent_confirms_a_parameter(fleet, lossy, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", lossy)
    command = [sys.executable, "-c", SET_PARAMETER]
    done = subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)
    assert (done.returncode, LOST in done.stderr) == (0, True), done.stderr


def test_a_hosted_service_answers_its_first_call(new_fleet, lossy, monkeypatch):
    """Profiling makes that call, as soon as the service is there."""
    fleet = new_fleet(FINDER)
    monkeypatch.setenv("LD_PRELOAD", lossy)
    fleet.start()
    assert fleet.client("pi1").run().results == {"find": 1.0}
    assert LOST in fleet.log("pi1")
    assert "not measured" not in fleet.log("pi1")


def test_so_it_does_where_the_node_does_not_wait_for_its_caller(ros, lossy, tmp_path):
    """So it is with a profile of the user's own, and on other middlewares."""
    (tmp_path / "problem.yaml").write_text(FINDER)
    (tmp_path / "own.xml").write_text('<dds xmlns="http://www.eprosima.com"><profiles/></dds>')
    own = {fast_dds.profile_variable(): str(tmp_path / "own.xml")}
    done = run_alone(sys.executable, "-c", CALL_ONCE, cwd=tmp_path, LD_PRELOAD=lossy, **own)
    assert (done.stdout.split()[-1:], LOST in done.stderr) == (["1.0"], True), done.stderr
    assert "ERROR" not in done.stderr
