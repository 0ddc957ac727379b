"""The cost model against figures worked out by hand, and the paper's."""

import json
import math
from dataclasses import replace

import pytest
from paths import CASES
from round_figures import ON_FOG, fleet

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.evaluation import evaluate, timeline
from roboalloc_ros.model.file import load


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


def test_time_and_memory_on_a_server():
    plan = evaluate(fleet(), ON_FOG, objective="time")
    assert plan.response_times == {"near": 4 + 1 + 4 + 5, "far": 16}
    assert plan.value == plan.time == math.hypot(14, 16)
    assert plan.machine_memory == {"near": 1040, "far": 40, "fog": 40 + 75 + 110, "cloud": 0}
    assert (plan.memory, plan.feasible) == (1040, True)


def test_needs_limit_time_outputs_and_copies():
    problem = fleet(far={"needs": ("see",)})
    plan = evaluate(problem, dict.fromkeys(problem.algorithms, "requester"))
    assert (plan.response_times["far"], plan.machine_memory["far"]) == (3, 10 + 20 + 100)
    assert list(timeline(problem, plan.assignment, "far").runs) == ["see"]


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
