"""Response times, rates and loads of plans under load, where the right figure is known."""

import random
from dataclasses import replace

import pytest
from exhaustive import random_problem
from loaded_problems import all_on, camera_fleet, random_loaded_problem

from roboalloc_ros import evaluate, loads


def figures(plan):
    """Of the first robot."""
    return plan.response_times["r1"], plan.rates["r1"]


@pytest.mark.parametrize("keys", [(), ("needs",), ("slots",), ("islands",)])
@pytest.mark.parametrize("seed", range(10))
def test_with_no_rates_times_are_those_of_the_papers_model(seed, keys):
    problem, chance = random_problem(seed, keys), random.Random(seed)
    plan = {name: chance.choice(problem.hosts_for(name)) for name in problem.algorithms}
    alone, loaded = evaluate(problem, plan), evaluate(replace(problem, queueing=True), plan)
    assert loaded.response_times == pytest.approx(alone.response_times)
    if "needs" not in keys:
        assert loaded.machine_memory == pytest.approx(alone.machine_memory)
        assert loaded.value == pytest.approx(alone.value)


def test_at_a_full_worker_each_robot_waits_for_the_runs_of_all_others():
    plan = all_on(camera_fleet(), "fogA")
    assert figures(plan) == pytest.approx((6 * 0.045, 1 / 0.27))
    load = plan.loads[0]
    assert (load.name, load.robots, load.is_full) == ("the worker of detect on fogA", 6, True)
    assert (load.demand, load.busy) == pytest.approx((2.7, 1))


def test_a_robot_with_no_rate_waits_for_others_and_makes_none_wait():
    problem = camera_fleet(2)
    problem = replace(
        problem, machines={**problem.machines, "r2": replace(problem.machines["r2"], rate=None)}
    )
    plan = all_on(problem, "fogA")
    assert figures(plan) == pytest.approx((0.045, 10))
    assert plan.response_times["r2"] == pytest.approx(0.045 * (1 + 0.45 / 2), rel=0.01)
    assert plan.rates["r2"] == 0


@pytest.mark.parametrize(
    ("in_flight", "runtime", "expected"),
    [
        (1, "10 ms", (0.06, 1 / 0.06, 1)),
        (2, "10 ms", (0.06, 30, 2)),
        ("auto", "10 ms", (0.06, 30, 2)),
        (6, "100 ms", (0.6, 10, 6)),
        ("auto", "100 ms", (0.2, 10, 2)),
    ],
)
def test_requests_in_flight_hide_a_far_link_and_queue_at_a_full_worker(
    in_flight, runtime, expected
):
    problem = camera_fleet(1, f"rate: 30, in_flight: {in_flight}", runtime=f"{{cloud: {runtime}}}")
    plan = all_on(problem, "cloud")
    assert (*figures(plan), plan.in_flight["r1"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fog", "cpu", "rate", "full"),
    [
        ("cores: 2", "", 2 / 0.045, "the processor of fogA"),
        ("cores: 2", "cpu: 90 ms", 2 / 0.09, "the processor of fogA"),
        ("cores: 2", "cpu: 1 ms", 60, None),
        ("bandwidth: 3 MB/s", "input: 100 kB", 30, "the link into fogA"),
        ("bandwidth: 3 MB/s", "output: 100 kB", 30, "the link out of fogA"),
    ],
)
def test_cores_and_a_machines_link_are_shared(fog, cpu, rate, full):
    plan = all_on(camera_fleet(fog=fog, detect=f"workers: 6, {cpu}"), "fogA")
    assert sum(plan.rates.values()) == pytest.approx(rate, rel=0.01)
    assert [load.name for load in plan.loads if load.is_full][:1] == [full] * bool(full)


def test_a_link_that_chains_pass_is_shared_and_an_output_crosses_it_once():
    problem = loads("""
queueing: true
machines: {r1: &r {tier: robot, rate: 10}, r2: *r, fog: &s {tier: fog}, cloud: *s, far: *s}
links:
  - {between: [r1, fog]}
  - {between: [r2, fog]}
  - {between: [fog, cloud], bandwidth: 1 MB/s}
  - {between: [cloud, far]}
algorithms:
  see: {runtime: 0, output: 100 kB}
  one: {runtime: 0, after: see}
  two: {runtime: 0, after: see}
""")
    plan = evaluate(problem, {"see": "requester", "one": "cloud", "two": "cloud"})
    assert (plan.loads[0].name, sum(plan.rates.values())) == (
        "the link from fog to cloud",
        pytest.approx(10),
    )


@pytest.mark.parametrize("seed", range(30))
def test_no_resource_does_more_than_it_can_and_no_robot_starves(seed):
    problem, chance = random_loaded_problem(seed, ("cores", "needs"), 10**9), random.Random(seed)
    plan = evaluate(problem, {n: chance.choice(problem.hosts_for(n)) for n in problem.algorithms})
    work = {}
    for robot, route in plan.routes.items():
        asked, seconds = problem.machines[robot].rate or 0, plan.response_times[robot]
        most = plan.in_flight[robot] / seconds if seconds else asked
        assert plan.rates[robot] == pytest.approx(min(asked, most))
        for name, host in route.items():
            machine = problem.machines[robot if host == "requester" else host]
            busy = plan.rates[robot] * problem.algorithms[name].runtime_on(machine)
            work[name, machine.name] = work.get((name, machine.name), 0) + busy
    assert all(busy <= plan.staffing[n][at] * (1 + 1e-6) for (n, at), busy in work.items())
