"""A slow model and a real picture, behind a narrow link: coding, standbys and a spared robot."""

import json

import numpy as np
import pytest
from harness import hosts_in, roboalloc, until
from photographs import photograph

from roboalloc_ros import loads
from roboalloc_ros.fleet.wire.messages import MEASURED

pytestmark = pytest.mark.long

PROBLEM = """
objective: time
machines:
  pi1: {tier: robot, type: pi}
  pi2: {tier: robot, type: pi}
  fog: {tier: fog}
  spare: {tier: fog}
algorithms:
  rough: {run: "subjects:SlowMirror", state: none, compress: jpeg, input: 1 kB}
  exact: {run: "subjects:same", allowed: [fog, spare], input: 1 kB}
"""
NARROW = {"emulate_bandwidth": 1e6}
PICTURE = photograph()
READY = {("ready", True), ("ready", False)}


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(PROBLEM).start(pi1=NARROW, pi2=NARROW)


def ask(fleet):
    return fleet.client("pi1").run({"rough": PICTURE, "exact": PICTURE}, timeout=60)


def loads_on(fleet):
    """The machine of each load of the model so far."""
    return (fleet.folder / "loads.txt").read_text().split()


def is_ready_on_the_fog(fleet):
    standbys = [x for x in fleet.remote.load.standbys if x.algorithm == "rough"]
    return [(x.host, x.is_loaded, len(x.robots)) for x in standbys] == [("fog", True, 2)]


def test_work_starts_on_a_server_and_only_what_permits_it_loses_detail(fleet):
    assert set(fleet.status().map.hosts.values()) <= {"fog", "spare"}
    results = ask(fleet).results
    assert (results["exact"] == PICTURE).all()
    assert 0 < np.abs(results["rough"].astype(float) - PICTURE).mean() < 3


def test_the_plan_counts_the_coding_that_each_machine_measured(fleet):
    def coded():
        return loads(fleet.remote.snapshot(True, 60)).algorithms["rough"].coded.get("input")

    coding = until(coded, "a measured coding")
    assert coding.size < PICTURE.nbytes / 5
    assert set(coding.encode) == {"pi1", "pi2", "fog", "spare"}


def test_one_robot_measures_for_its_type_after_the_servers(fleet):
    fleet.remote.listen_to_machines()

    def has_measured():
        robots = [fleet.remote.profiles.get(name) for name in ("pi1", "pi2")]
        return any(x and x.algorithms[0].state == MEASURED for x in robots)

    until(has_measured, "a robot's profile")
    on_robots = [name for name in loads_on(fleet) if name.startswith("pi")]
    assert len(on_robots) == 1
    assert set(loads_on(fleet)[: loads_on(fleet).index(on_robots[0])]) == {"fog", "spare"}


def test_restarted_robots_load_nothing(fleet):
    before = len(loads_on(fleet))
    fleet.supervisor.stop("pi1", "pi2")
    fleet.remote.profiles.clear()
    for name in ("pi1", "pi2"):
        fleet.start_machine(name, **NARROW)
    assert hosts_in(ask(fleet))["rough"] in ("fog", "spare")
    fleet.status(lambda now: {(m.state, m.answered > 0) for m in now.machines} == READY)
    assert [name for name in loads_on(fleet)[before:] if name.startswith("pi")] == []


def test_status_names_the_standby_which_takes_over_without_loading(fleet):
    fleet.pin(rough="spare", exact="spare")
    until(lambda: is_ready_on_the_fog(fleet), "a loaded standby")
    shown = roboalloc("status").stdout
    assert "standby for all 2" in shown
    assert "If spare fails, results stop for about" in shown
    robots = json.loads(roboalloc("status", "--json").stdout)["load"]["robots"]
    assert {(each["weakest_host"], each["has_fallback"]) for each in robots} == {("spare", True)}
    before = loads_on(fleet)
    fleet.supervisor.kill("spare")
    assert hosts_in(ask(fleet)) == {"rough": "fog", "exact": "fog"}
    assert loads_on(fleet) == before
