"""Saved state, epochs, and fleets that are set up wrongly."""

import json
import os
import subprocess
import sys

import pytest
from harness import PATIENCE, hosts_in, roboalloc, until

from roboalloc_ros import RequestError

PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi: {tier: robot}
  fog: {tier: fog}
algorithms:
  one: {run: "subjects:one"}
  same: {run: "subjects:same", after: one, allowed: fog}
"""


def state_file(fleet, name):
    paths = (fleet.folder / "ros").rglob(f"{name}.json")
    (path,) = (each for each in paths if each.parent.name != "revisions")
    return path


def test_executors_keep_the_map_across_restarts_with_no_allocator(new_fleet):
    fleet = new_fleet(PROBLEM).start()
    plan = fleet.pin(one="fog")
    fleet.supervisor.stop()
    fleet.start_machine("pi")
    fleet.start_machine("fog")
    answer = until(lambda: (a := fleet.client("pi").run()) and hosts_in(a)["one"] == "fog" and a)
    assert (answer.epoch, answer.results) == (plan.epoch, {"same": 1})

    fleet.supervisor.stop("pi")
    path = state_file(fleet, "pi")
    path.write_text(path.read_text()[:40])
    fleet.start_machine("pi")
    until(lambda: "is damaged" in fleet.log("pi"))
    with pytest.raises(RequestError, match="no map yet, and same cannot run on pi") as caught:
        fleet.client("pi").run()
    assert caught.value.code == "no_plan"
    assert len(next(path.parent.glob("pi.damaged-*")).read_text()) == 40


def test_a_restarted_allocator_keeps_its_pins_and_never_sends_an_older_epoch(new_fleet):
    from roboalloc.msg import AssignmentMap

    from roboalloc_ros.nodes.base import qos

    fleet, epochs = new_fleet(PROBLEM).start(), []
    listen = fleet.node().spinner.subscribe
    listen(
        AssignmentMap,
        "/roboalloc/assignment_map",
        lambda m: epochs.append(m.epoch),
        qos.ALL_LATCHED,
    )
    outdated = state_file(fleet, "allocator").read_text()
    plan = fleet.pin(one="pi")
    until(lambda: plan.epoch in epochs, "the listener's hearing the map")

    def restart():
        before = fleet.status().allocator
        fleet.start_allocator()
        return fleet.status(lambda now: now.allocator != before and now.map.epoch >= max(epochs))

    fleet.supervisor.kill("allocator")
    assert restart().map.assignments == plan.assignments
    for damage in (outdated, "{"):
        highest = max(epochs)
        fleet.supervisor.kill("allocator")
        state_file(fleet, "allocator").write_text(damage)
        restart()
        until(lambda highest=highest: max(epochs) > highest, "a new map")
    assert epochs == sorted(epochs)
    assert "is damaged" in fleet.log("allocator")


def test_a_second_allocator_is_named_stands_by_and_takes_over(new_fleet):
    fleet = new_fleet(PROBLEM).start()
    first = fleet.status().allocator
    fleet.start_allocator("second", state_dir=str(fleet.folder / "second"))
    assert os.uname().nodename in fleet.finding("second_allocator").message
    until(lambda: f"({first}); this one stands by" in fleet.log("second"))
    plan = fleet.order().map
    assert plan.allocator == first
    fleet.supervisor.kill("allocator")
    taken = fleet.status(lambda now: now.map.allocator not in ("", first))
    assert taken.map.epoch > plan.epoch


@pytest.fixture(scope="module")
def muddle(new_module_fleet):
    """A fleet in which most machines have something wrong with them."""
    fleet = new_module_fleet(PROBLEM.replace("  fog:", "  absent: {tier: cloud}\n  fog:"))
    other, bare = fleet.folder / "other.yaml", fleet.folder / "bare" / "problem.yaml"
    other.write_text(PROBLEM)
    bare.parent.mkdir()
    bare.write_text(fleet.path.read_text().replace("\n", "  # only a comment differs\r\n"))
    fleet.start_allocator(start_wait=1)
    for name in ("pi", "fog", "a-b", "a_b"):
        fleet.start_machine(name)
    fleet.start_machine("stranger", problem=str(other))
    fleet.start_machine("codeless", problem=str(bare), tier="fog")
    for label in ("twin1", "twin2"):
        fleet.start_machine("twin", label)
    fleet.status(lambda now: now.map.epoch)
    return fleet


@pytest.mark.parametrize(
    ("kind", "machine", "words"),
    [
        ("missing", "absent", "never heard"),
        ("different_file", "stranger", "differs from the allocator's"),
        ("unable", "codeless", "No module named 'subjects'"),
        ("same_name", "twin", "two machines have this name"),
    ],
)
def test_what_is_wrong_is_named(muddle, kind, machine, words):
    assert words in muddle.finding(kind, machine).message


def test_names_that_collide_in_ros_are_named(muddle):
    assert muddle.status(lambda now: any("same ROS name, a_b" in f.message for f in now.findings))


def test_the_sound_machines_are_served_all_the_same(muddle):
    muddle.status(lambda now: {row.name: row.epoch for row in now.machines}["pi"])
    assert muddle.client("pi").run().results == {"same": 1}


def test_diagnostics_have_an_entry_for_each_machine_and_the_allocator(muddle):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

    from roboalloc_ros.nodes.base import qos

    muddle.finding("unable", "codeless")
    arrays = []
    muddle.node().spinner.subscribe(DiagnosticArray, "/diagnostics", arrays.append, qos.DIAGNOSTICS)
    levels = {entry.name: entry.level for entry in until(lambda: arrays)[-1].status}
    assert levels["roboalloc: machine absent"] == DiagnosticStatus.ERROR
    assert levels["roboalloc: machine codeless"] == DiagnosticStatus.WARN
    assert levels["roboalloc: machine fog"] == DiagnosticStatus.OK
    assert "roboalloc: allocator" in levels


def test_doctor_names_the_missing_the_differing_and_the_unable(muddle):
    muddle.finding("unable", "codeless")
    done = roboalloc("doctor", muddle.path, "--json")
    found = {(each["machine"], each["kind"]) for each in json.loads(done.stdout)["findings"]}
    assert done.returncode == 1
    assert found >= {("absent", "missing"), ("stranger", "different_file"), ("codeless", "unable")}
    assert ("codeless", "different_file") not in found


def test_doctor_finds_a_fleet_in_another_namespace_or_domain(muddle):
    from roboalloc_ros.launching.domains import private_domain

    assert "pass --namespace /roboalloc" in roboalloc("doctor", "--namespace", "other").stdout
    domain = os.environ["ROS_DOMAIN_ID"]
    with private_domain():
        told = roboalloc("doctor", "--domains", domain).stdout
    assert f"run with ROS_DOMAIN_ID={domain}" in told
    assert f"a node on this computer has ROS_DOMAIN_ID={domain}" in told


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "no problem file is named"),
        (["-p", "problem:=nowhere.yaml"], "nowhere.yaml"),
        (["-p", "machine:=7"], "put it in quotes"),
        (["-p", "max_queue:=0.5"], "not a whole number"),
    ],
)
def test_a_node_that_is_started_wrongly_says_so(muddle, words, message):
    command = [sys.executable, "-m", "roboalloc_ros.nodes", "machine", "--ros-args", *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_figures_from_the_start_are_measured_again_long_before_the_period_is_over(new_fleet):
    fleet = new_fleet(PROBLEM)
    fleet.remote.listen_to_machines()
    fleet.start_machine("fog", profile_period=2 * PATIENCE)

    def runs():
        profile = fleet.remote.profiles.get("fog")
        one = profile.algorithms[0] if profile else None
        return one.runs if one and one.state == "measured" else 0

    first = until(runs)
    assert until(lambda: runs() >= first + 2)
