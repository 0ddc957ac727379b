"""The cost model against figures worked out by hand, and the paper's."""

import itertools
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate, reference_scale, timeline
from roboalloc_ros.model.file import load, loads
from roboalloc_ros.model.network import Network
from roboalloc_ros.model.objectives import reference_plan
from roboalloc_ros.model.parts import Algorithm
from roboalloc_ros.model.problem import Problem

CASES = Path(__file__).parent.parent / "cases"
FLEET = """
machines:
  near: {tier: robot, reserved: 1000}
  far: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
links:
  - {between: [far, near], latency: 1}
  - {between: [near, fog], latency: 2, bandwidth: 10}
  - {between: [fog, cloud], latency: 4}
algorithms:
  see: {input: 20, output: 10, memory: 100, runtime: {robot: 3, fog: 1, cloud: 1}}
  left: {after: [see], output: 30, memory: 40, resident: 5, runtime: {robot: 8, fog: 4, cloud: 2}}
  right: {after: [see], memory: 70, data: {size: 50, from: cloud}, runtime: {robot: 6, fog: 2}}
"""
ON_FOG = dict.fromkeys(("see", "left", "right"), "fog")


def fleet(**changes):
    problem = loads(FLEET)
    machines = {n: replace(m, **changes.get(n, {})) for n, m in problem.machines.items()}
    return replace(problem, machines=machines)


@pytest.mark.parametrize(
    ("case", "host", "seconds"),
    [
        ("x1", "cloud", 23.73),
        ("x5", "cloud", 84.11),
        ("x0.1", "cloud", 10.16),
        ("x5", "fog", 58.31),
    ],
)
def test_the_papers_three_robots(case, host, seconds):
    problem = load(CASES / f"three_robots_{case}.yaml")
    plan = evaluate(problem, dict.fromkeys(problem.algorithms, host))
    assert (round(plan.time, 2), plan.memory) == (seconds, 100e6)


def test_a_direct_link_is_taken_even_if_slower_and_chains_depend_on_size():
    problem = loads("""
        machines: {a: {tier: robot}, b: {tier: fog}, c: {tier: fog}, d: {tier: cloud}}
        links:
          - {from: a, to: b, latency: 1, bandwidth: 10}
          - {from: a, to: c, latency: 5}
          - {from: b, to: c, latency: 1}
          - {from: b, to: d, latency: 1}
          - {from: c, to: d, latency: 1}
        algorithms: {only: {runtime: {robot: 1}}}
    """)
    network = Network(problem)
    assert (network.move("a", "c", 0), network.route("a", "c", 0)) == (5, ("a", "c"))
    assert (network.move("a", "d", 10), network.route("a", "d", 10)) == (3, ("a", "b", "d"))
    assert (network.move("a", "d", 90), network.route("a", "d", 90)) == (6, ("a", "c", "d"))
    assert (network.move("d", "a", 0), network.route("d", "a", 0)) == (math.inf, ())
    assert (network.move("d", "d", 7), network.route("d", "d", 7)) == (0, ("d",))


def test_pull_sends_an_empty_request_first():
    assert Network(fleet()).move("far", "fog", 20) == 1 + 2 + 2
    assert Network(replace(fleet(), dispatch="pull")).move("far", "fog", 20) == 3 + 5


def test_time_and_memory_on_a_server():
    plan = evaluate(fleet(), ON_FOG, objective="time")
    assert plan.response_times == {"near": 4 + 1 + 4 + 5, "far": 16}
    assert plan.value == plan.time == math.hypot(14, 16)
    assert plan.machine_memory == {"near": 1040, "far": 40, "fog": 40 + 75 + 110, "cloud": 0}
    assert (plan.memory, plan.feasible) == (1040, True)


def test_relays_hold_stored_data_once_unless_they_host_it():
    on_far = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "far"}).machine_memory
    assert (on_far["fog"], on_far["near"], on_far["far"]) == (50, 1040 + 50, 40 + 50 + 70)
    copied = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "requester"})
    assert (copied.machine_memory["fog"], copied.machine_memory["near"]) == (50, 1040 + 50 + 70)


@pytest.mark.parametrize("seed", range(20))
def test_working_memory_is_the_heaviest_independent_set(seed):
    rng = random.Random(seed)
    names = [f"a{i}" for i in range(11)]
    after = {n: tuple(e for e in names[:i] if rng.random() < 0.25) for i, n in enumerate(names)}
    sizes = {name: rng.choice([0, 5, rng.random() * 20]) for name in names}
    problem = Problem({n: Algorithm(n, after[n], memory=sizes[n]) for n in names})
    hosted = rng.sample(names, 9)
    closure = nx.transitive_closure(nx.DiGraph(after))
    independent = (
        subset
        for count in range(len(hosted) + 1)
        for subset in itertools.combinations(hosted, count)
        if not any(closure.has_edge(*pair) for pair in itertools.permutations(subset, 2))
    )
    bits = sum(1 << problem.concurrency.position[name] for name in hosted)
    heaviest = max(sum(sizes[name] for name in subset) for subset in independent)
    assert problem.concurrency.heaviest(bits)[0] == pytest.approx(heaviest)


def test_needs_limit_time_outputs_and_copies():
    problem = fleet(far={"needs": ("see",)})
    plan = evaluate(problem, dict.fromkeys(problem.algorithms, "requester"))
    assert (plan.response_times["far"], plan.machine_memory["far"]) == (3, 10 + 20 + 100)
    assert list(timeline(problem, plan.assignment, "far").runs) == ["see"]


def test_slots_queue_in_the_plans_order():
    problem = fleet(fog={"slots": 1})
    assert evaluate(problem, ON_FOG, ["see", "left", "right"]).response_times["near"] == 17
    assert evaluate(problem, ON_FOG, ["see", "right", "left"]).response_times["near"] == 20
    assert evaluate(fleet(fog={"slots": 2}), ON_FOG).response_times["near"] == 14
    run = timeline(problem, ON_FOG, "near", ["see", "right", "left"]).runs["left"]
    assert (run.ready, run.start, run.finish, run.queued_behind) == (5, 11, 15, "right")


def test_a_free_slot_does_not_let_an_algorithm_start_out_of_order():
    plan = {"see": "fog", "left": "fog", "right": "fog", "early": "fog"}
    problem = fleet(fog={"slots": 3})
    early = Algorithm("early", runtime={"fog": 30})
    problem = replace(problem, algorithms={**problem.algorithms, "early": early})
    line = timeline(problem, plan, "near", ["see", "left", "early", "right"])
    assert (line.runs["early"].ready, line.runs["early"].start) == (2, 5)
    assert sum(step.seconds for step in line.critical_path) == line.response_time == 37


def test_the_critical_path_is_an_unbroken_chain():
    line = timeline(fleet(), {"see": "requester", "left": "near", "right": "fog"}, "far")
    assert [(s.kind, s.algorithm, s.source, s.target, s.seconds) for s in line.critical_path] == [
        ("run", "see", "far", "far", 3),
        ("output", "see", "far", "fog", 4),
        ("data", "right", "cloud", "fog", 4),
        ("run", "right", "fog", "fog", 2),
        ("result", "right", "fog", "far", 3),
    ]
    assert line.response_time == 16


def test_each_broken_limit_gets_a_sentence():
    problem = fleet(fog={"memory": 200, "slots": 2}, far={"deadline": 15, "rate": 0.25})
    assert evaluate(problem, ON_FOG).violations == (
        "fog needs 225 B, 25 B more than its memory of 200 B",
        "far waits 16 s, 1 s past its deadline of 15 s",
        "the robots' rates put a load of 1.75 on fog, more than max_load 0.8 x 2 slots",
    )
    assert evaluate(fleet(fog={"memory": 225}, far={"deadline": 16}), ON_FOG).feasible


def test_no_route_is_a_violation_and_null_in_json():
    problem = replace(fleet(), links=fleet().links[2:])
    plan = evaluate(problem, ON_FOG)
    assert plan.violations[0].startswith("far gets no answer")
    assert json.loads(json.dumps(plan.to_json(), allow_nan=False))["time"] is None


def test_the_reference_goes_outermost_among_hosts_that_can_be_reached():
    assert reference_plan(fleet()) == {"see": "cloud", "left": "cloud", "right": "fog"}
    assert evaluate(fleet(), reference_plan(fleet())).value == pytest.approx(math.sqrt(2))
    assert reference_plan(replace(fleet(), links=fleet().links[:4])) == ON_FOG
    assert reference_scale(fleet(cloud={"slots": 1, "memory": 1})) == reference_scale(fleet())


def test_a_scale_of_zero_counts_as_one_second_and_one_megabyte():
    idle = loads("{machines: {r: {tier: robot}}, algorithms: {a: {runtime: {robot: 0}}}}")
    assert reference_scale(idle) == (1, 1e6)


@pytest.mark.parametrize(
    ("plan", "order", "message"),
    [
        ({"see": "fog"}, None, "gives 'left' no host"),
        ({**ON_FOG, "sea": "fog"}, None, "did you mean 'see'"),
        ({**ON_FOG, "see": "fgo"}, None, "unknown host 'fgo'"),
        ({**ON_FOG, "right": "cloud"}, None, "no 'runtime' there"),
        (ON_FOG, ["see", "left"], "exactly once"),
        (ON_FOG, ["left", "see", "right"], "'left' needs 'see'"),
    ],
)
def test_a_wrong_plan_gets_one_message(plan, order, message):
    with pytest.raises(ProblemError, match=message):
        evaluate(fleet(), plan, order)
