"""Robots stay served when hosts and the allocator die."""

import os
import signal

import pytest
from harness import PATIENCE, hosts_in, until

from roboalloc_ros import RequestError
from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.fleet.base.liveness import is_running

pytestmark = pytest.mark.long

PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  anywhere: {run: "subjects:obey", params: {name: anywhere}, sample: "subjects:nothing"}
  servers: {run: "subjects:obey", params: {name: servers}, after: anywhere, allowed: [fog, cloud]}
"""
UNREPEATABLE = PROBLEM.replace("allowed:", "repeatable: false, runtime: 1 ms, allowed:")


def held_request(fleet, name, timeout=PATIENCE):
    """A request that has reached algorithm `name`, and stays there until the gate exists."""
    mark, gate = fleet.folder / f"{name}.mark", fleet.folder / f"{name}.gate"
    orders = {name: {"mark": str(mark), "await": str(gate)}}
    future = fleet.client("pi").submit({"anywhere": orders}, timeout=timeout)
    until(mark.exists)
    return future, mark, gate


def run(fleet, timeout=PATIENCE):
    return fleet.client("pi").run({"anywhere": {}}, timeout=timeout)


def test_a_robot_fails_over_with_no_allocator_and_returns_to_the_plan(new_fleet):
    fleet = new_fleet(PROBLEM).start()
    fleet.pin(anywhere="fog", servers="fog")
    fleet.supervisor.kill("allocator")
    future, _, gate = held_request(fleet, "servers")
    fleet.supervisor.kill("fog")
    gate.touch()
    answer = future.result(PATIENCE)
    assert hosts_in(answer) == {"anywhere": "pi", "servers": "cloud"}
    assert answer.attempts > 1
    assert run(fleet).attempts == 1

    fleet.supervisor.kill("cloud")
    with pytest.raises(RequestError, match="waiting for servers on fog; fog does not answer"):
        run(fleet, timeout=8)

    fleet.start_machine("fog")
    until(lambda: hosts_in(run(fleet)) == {"anywhere": "fog", "servers": "fog"}, "the return")


def test_an_unrepeatable_algorithm_is_neither_profiled_nor_run_twice(new_fleet):
    fleet = new_fleet(UNREPEATABLE).start()
    fleet.remote.listen_to_machines()
    profile = until(lambda: fleet.remote.profiles.get("fog")).algorithms[-1]
    assert (profile.algorithm, profile.runs, profile.state) == ("servers", 0, "unmeasured")
    fleet.pin(anywhere="requester", servers="fog")
    future, mark, gate = held_request(fleet, "servers")
    fleet.supervisor.kill("fog")
    gate.touch()
    error = future.exception(PATIENCE)
    assert (error.code, error.algorithm, error.machine) == ("uncertain", "servers", "fog")
    assert hosts_in(run(fleet))["servers"] == "cloud"
    assert len(mark.read_text().splitlines()) == 1


def test_the_allocator_plans_again_as_machines_leave_and_join(new_fleet):
    fleet = new_fleet(PROBLEM).start(automatic=True)
    plan = fleet.pin(servers="fog")
    fleet.supervisor.kill("fog")
    status = fleet.status(
        lambda now: now.map.epoch > plan.epoch and now.map.hosts["servers"] == "cloud"
    )
    assert "fog left" in [change.reason for change in status.history]
    assert fleet.finding("silent", "fog").level == 2

    fleet.start_machine("fog")
    fleet.start_machine("late", tier="Robot")
    status = fleet.status(
        lambda now: len(now.machines) == 4 and is_formed(now) and now.map.hosts["servers"] == "fog"
    )
    assert {each.robot for each in status.map.predictions} == {"pi", "late"}
    assert hosts_in(fleet.client("late").run({"anywhere": {}}))["servers"] == "fog"


def test_a_link_that_worsens_moves_the_plan_by_itself(new_fleet):
    fleet = new_fleet(PROBLEM).start(automatic=True, cloud={"emulate_latency": 0.1})
    fleet.status(lambda now: now.map.hosts["servers"] == "fog")
    fleet.remote.set_parameter("fog", "emulate_latency", 0.3, PATIENCE)
    status = fleet.status(lambda now: now.map.hosts["servers"] == "cloud")
    assert status.map.reason.startswith("measurements drifted")


def test_a_switch_waits_until_the_new_host_has_loaded(new_fleet, tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    gate = tmp_path / "gate"
    gate.touch()
    fleet = new_fleet(f"""
machines: {{pi: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms: {{slow: {{run: "subjects:SlowToLoad", params: {{gate: "{gate}"}}, profile: false}}}}
""").start()
    fleet.pin(slow="requester")
    until(lambda: len(fleet.family("fog")) == 3, "fog's unloading")
    gate.unlink()
    with ThreadPoolExecutor() as threads:
        switch = threads.submit(fleet.pin, slow="fog")
        until(lambda: len(fleet.family("fog")) == 4, "fog's loading")
        assert hosts_in(fleet.client("pi").run()) == {"slow": "pi"}
        assert not switch.done()
        gate.touch()
        switch.result(PATIENCE)
    assert hosts_in(fleet.client("pi").run()) == {"slow": "fog"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_fleet_quietly_and_leaves_nothing(new_fleet, number):
    fleet = new_fleet(PROBLEM).start()
    fleet.pin(anywhere="fog", servers="cloud")
    held, _, _ = held_request(fleet, "servers", timeout=10)
    loads = [
        fleet.client("pi").submit({"anywhere": {"load": bytes(6 << 20)}}, timeout=10)
        for _ in range(6)
    ]
    for label in ("pi", "fog", "cloud", "allocator"):
        family, process = fleet.family(label), fleet.supervisor.running[label]
        process.send_signal(number)
        assert process.wait(PATIENCE) == 0
        until(lambda family=family: not any(map(is_running, family)), "the end of its children")
        assert "ERROR" not in fleet.log(label)
    # Under this load, the last word of a process that is ending can be lost.
    assert {each.exception(PATIENCE).code for each in (held, *loads)} <= {"stopped", "timeout"}


def test_an_executor_that_is_stopped_tells_its_callers(new_fleet):
    fleet = new_fleet(PROBLEM.replace(", allowed: [fog, cloud]", ""))
    fleet.start_machine("pi")
    held, _, _ = held_request(fleet, "servers")
    fleet.supervisor.stop("pi")
    assert held.exception(PATIENCE).code == "stopped"


def test_workers_die_with_a_killed_executor(new_fleet):
    fleet = new_fleet(PROBLEM.replace(", allowed: [fog, cloud]", ""))
    fleet.start_machine("pi")
    held_request(fleet, "servers")
    family = fleet.family("pi")
    family[0].kill()
    until(lambda: not any(map(is_running, family)), "the end of its workers")
    assert len(family) > 3


def test_a_host_that_can_no_longer_load_is_worked_around_and_reported(new_fleet, tmp_path):
    needed = tmp_path / "model"
    needed.touch()
    fleet = new_fleet(f"""
machines: {{pi: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms: {{model: {{run: "subjects:Fragile", params: {{needed: "{needed}"}}, allowed: fog}}}}
""").start()
    (step,) = fleet.client("pi").run().trace
    needed.unlink()
    os.kill(step.pid, signal.SIGKILL)
    with pytest.raises(RequestError, match="model failed on fog: FileNotFoundError") as caught:
        fleet.client("pi").run()
    assert caught.value.code == "unable"
    assert "FileNotFoundError" in fleet.finding("unable", "fog").message
