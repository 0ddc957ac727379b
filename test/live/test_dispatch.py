"""Executors follow the map, each machine in processes of its own."""

import json

import numpy as np
import pytest
import subjects
from harness import PATIENCE, hosts_in, roboalloc, until

from roboalloc_ros import RequestError, evaluate, load, solve
from roboalloc_ros.fleet.wire.messages import Pin

PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi-01: {tier: robot}
  "007": {tier: robot, needs: [left]}
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  first: {run: "subjects:double", sample: "subjects:numbers"}
  left: {run: "subjects:square", after: first}
  right: {run: "subjects:heavy", after: first}
  join: {run: "subjects:total", after: [left, right]}
  model:
    run: subjects:Model
    after: join
    params: {offset: 1, megabytes: 30}
    allowed: [fog, cloud]
"""
VALUES = np.linspace(0, 1, 50_000)


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(PROBLEM).start(cloud={"emulate_latency": 0.02})


def plain_local_run(values):
    first = subjects.double(values)
    return subjects.total(subjects.square(first), subjects.heavy(first)) + 1


def test_each_algorithm_runs_where_the_map_says_before_and_after_a_reallocation(fleet):
    plans = (
        {"first": "requester", "left": "fog", "right": "cloud", "join": "007", "model": "fog"},
        {"first": "cloud", "left": "pi-01", "right": "fog", "join": "fog", "model": "cloud"},
    )
    for hosts in plans:
        plan = fleet.pin(**hosts)
        answer = fleet.client("pi-01").run({"first": VALUES})
        assert plan.hosts == hosts
        assert answer.epoch == plan.epoch
        assert hosts_in(answer) == {n: h.replace("requester", "pi-01") for n, h in hosts.items()}
        for step in answer.trace:
            assert step.pid in [worker.pid for worker in fleet.family(step.machine)[1:]]
        assert len({step.pid for step in answer.trace}) == len(hosts)
        assert answer.results["model"]["value"] == plain_local_run(VALUES)


def test_a_robot_gets_only_what_it_needs(fleet):
    answer = fleet.client("007").run({"first": VALUES})
    assert hosts_in(answer).keys() == {"first", "left"}
    np.testing.assert_array_equal(answer.results["left"], (2 * VALUES) ** 2)


def test_a_class_is_made_once(fleet):
    client = fleet.client("pi-01")
    first, second = (client.run({"first": VALUES}).results["model"]["calls"] for _ in range(2))
    assert second == first + 1


def test_futures_each_get_their_own_answer(fleet):
    futures = [fleet.client("pi-01").submit({"first": VALUES * n}) for n in range(8)]
    values = [future.result(PATIENCE).results["model"]["value"] for future in futures]
    assert values == [plain_local_run(VALUES * n) for n in range(8)]


def test_a_blocking_call_works_inside_a_callback_of_the_users_node(fleet):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from roboalloc_ros import Client

    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    node, answers = rclpy.create_node("user", context=context), []
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    with Client(node, "pi-01") as client:
        node.create_timer(0.01, lambda: answers.append(client.run({"first": VALUES})))
        until(lambda: executor.spin_once(timeout_sec=0.1) or answers)
    executor.shutdown()
    node.destroy_node()
    context.shutdown()
    assert answers[0].results["model"]["value"] == plain_local_run(VALUES)


def test_sizes_memory_and_links_are_measured(fleet):
    problem = load_snapshot(fleet, "--latest")
    assert problem.algorithms["join"].output == 9
    assert 35e6 < problem.algorithms["right"].memory < 50e6
    assert 30e6 < problem.algorithms["model"].resident < 50e6
    assert problem.algorithms["model"].runtime.keys() == {"fog", "cloud"}
    assert problem.network.link("pi-01", "cloud").latency >= 0.02


def test_an_unassigned_algorithm_is_unloaded(fleet):
    fleet.pin(model="fog")
    step = fleet.client("pi-01").run({"first": VALUES}).trace[-1]
    assert step.machine == "fog"
    fleet.pin(model="cloud")
    until(lambda: step.pid not in [each.pid for each in fleet.family("fog")], "the unloading")


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
def test_a_snapshot_has_the_live_plan_and_its_pins(fleet, objective):
    verdict = fleet.order(objective=objective, clear_pins=True, pins=(Pin("left", "cloud"),))
    problem = load_snapshot(fleet)
    assert (problem.objective, problem.plan) == (objective, verdict.map.hosts)
    result = solve(problem)
    assert (result.assignment["left"], result.guesses) == ("cloud", ())
    assert result.value <= evaluate(problem, problem.plan, routes=problem.routes).value * 1.000001


def test_a_dry_run_changes_nothing(fleet):
    before = fleet.pin(model="fog")
    done = roboalloc("reallocate", "--dry-run", "--pin", "model=cloud", "--json")
    assert json.loads(done.stdout)["map"]["epoch"] == 0
    assert "model: fog -> cloud" in json.loads(done.stdout)["message"]
    after = fleet.order().map
    assert (after.epoch, after.hosts["model"]) == (before.epoch + 1, "fog")


def test_one_robot_is_pinned_against_the_fleets_pin_and_freed_again(fleet):
    fleet.pin(left="fog")
    done = roboalloc("reallocate", "--route", "pi-01", "left=cloud", "--time-limit", "0.5")
    assert "left: fog -> cloud" in done.stdout
    assert hosts_in(fleet.client("pi-01").run({"first": VALUES}))["left"] == "cloud"
    assert load_snapshot(fleet).machines["pi-01"].pins == {"left": "cloud"}
    freed = fleet.order(pins=(Pin.of_robot("pi-01", "left", ""),), time_limit_seconds=0.5)
    assert freed.map.routes["pi-01"]["left"] == "fog"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objective": "tiem"}, "did you mean 'time'"),
        ({"pins": (Pin("modle", "fog"),)}, "did you mean 'model'"),
        ({"pins": (Pin("model", "clod"),)}, "did you mean 'cloud'"),
        ({"pins": (Pin("model", "requester"),)}, "'allowed' does not admit it"),
        ({"time_limit_seconds": -1.0}, "time_limit_seconds"),
    ],
)
def test_a_bad_order_is_refused_with_the_reason(fleet, fields, message):
    verdict = fleet.order(**fields)
    assert not verdict.success
    assert message in verdict.message


@pytest.mark.parametrize(
    ("machine", "inputs", "message"),
    [
        ("pi-01", {"frist": 1}, "did you mean 'first'"),
        ("pi-01", {}, "first takes an input"),
        ("fog", {"first": 1}, "fog is no robot"),
    ],
)
def test_a_bad_request_is_refused_with_the_reason(fleet, machine, inputs, message):
    with pytest.raises(RequestError, match=message) as caught:
        fleet.client(machine).run(inputs)
    assert caught.value.code == "bad_request"


def test_status_shows_machines_and_hosts(fleet):
    plan = fleet.pin(model="cloud")
    fleet.status(lambda now: now.map.epoch == plan.epoch)
    table = roboalloc("status").stdout
    assert f"Map {plan.epoch}: optimal" in table
    assert "cloud (pinned)" in table
    shown = json.loads(roboalloc("status", "--json", "--wait").stdout)
    assert {row["name"]: row["state"] for row in shown["machines"]} == dict.fromkeys(
        ("pi-01", "007", "fog", "cloud"), "ready"
    )


def test_explain_speaks_of_the_live_plan(fleet):
    fleet.pin(model="cloud")
    done = roboalloc("explain")
    assert done.returncode == 0, done.stderr
    assert "model" in done.stdout


def test_parameters_are_described_and_take_whole_numbers(fleet):
    from rcl_interfaces.srv import DescribeParameters

    from roboalloc_ros.errors import FleetError

    fleet.remote.set_parameter("fog", "emulate_latency", 0, PATIENCE)
    with pytest.raises(FleetError, match="not a number of 0 or more"):
        fleet.remote.set_parameter("fog", "emulate_latency", -1.0, PATIENCE)
    request = DescribeParameters.Request(names=["failover_after"])
    response = fleet.remote._call(
        DescribeParameters, "pi_01/agent/describe_parameters", request, PATIENCE, PATIENCE
    )
    assert "silence" in response.descriptors[0].description


def load_snapshot(fleet, *flags):
    path = fleet.folder / "snapshot.yaml"
    done = roboalloc("snapshot", path, "--force", *flags)
    assert done.returncode == 0, done.stderr
    return load(path)


def test_consecutive_algorithms_on_one_host_use_no_network(fleet):
    from roboalloc.msg import Packet

    from roboalloc_ros.fleet.wire.framing import unpack
    from roboalloc_ros.nodes.base import qos

    carried = []

    def note(packet):
        if not packet.receipt and len(packet.data) == packet.total:
            (kind, _, header), _ = unpack(packet.data)
            if kind == "Work":
                carried.append(
                    (header["attempt"], packet.receiver, *header["inputs"], *header["outputs"])
                )

    fleet.pin(**dict.fromkeys(("first", "left", "right", "join", "model"), "fog"))
    spinner = fleet.node().spinner
    for machine in ("pi_01", "fog", "cloud", "m_007"):
        spinner.subscribe(Packet, f"/roboalloc/{machine}/inbox", note, qos.INBOX)
    for _ in range(2):
        carried.clear()
        until(
            lambda: (
                fleet.client("pi-01").run({"first": VALUES[:9]})
                and len({c[1] for c in carried}) > 1
            )
        )
    assert {each[1:] for each in carried} == {("fog", "first"), ("pi-01", "model")}


def test_simulated_time_and_a_second_fleet_disturb_nothing(fleet):
    from roboalloc_ros import Client
    from roboalloc_ros.fleet.base.settings import AllocatorSettings, MachineSettings
    from roboalloc_ros.launching.processes import Process, processes
    from roboalloc_ros.nodes.remote import Remote

    path = fleet.folder / "other.yaml"
    path.write_text("algorithms: {one: {run: 'subjects:one'}}")
    members = [AllocatorSettings(str(path)), MachineSettings(str(path), machine="pi-01")]
    started = [
        Process(f"other {p.label}", (*p.command, "-p", "use_sim_time:=true"))
        for p in processes(members, "other")
    ]
    fleet.supervisor.start(started)
    with Remote("other") as remote, Client(machine="pi-01", namespace="other") as client:
        status = remote.status(PATIENCE, lambda now: now.map.epoch)
        assert client.run().results == {"one": 1}
    assert status.algorithms[0].measured_seconds > 0
    assert "model" in fleet.client("pi-01").run({"first": VALUES}).results
    fleet.supervisor.stop(*(each.label for each in started))
