"""The least robot memory that meets a response time."""

import math
from dataclasses import replace

import pytest
from exhaustive import SOME_KEYS, all_plans, random_problem
from tied_fogs import two_fogs

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.solver import size


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("keys", SOME_KEYS, ids="+".join)
def test_size_is_the_least_memory_that_meets_the_time(keys, seed):
    problem = random_problem(seed, keys)
    roomy = {
        n: replace(m, memory=math.inf) if m.is_robot else m for n, m in problem.machines.items()
    }
    plans = [plan for plan in all_plans(replace(problem, machines=roomy)) if plan.feasible]
    waits = sorted(max(plan.response_times.values()) for plan in plans) or [1]
    for seconds in (waits[0] * 0.99, waits[0], waits[len(waits) // 8]):
        in_time = [p for p in plans if max(p.response_times.values()) <= seconds + 1e-12]
        result = size(problem, seconds)
        assert result.memory == min((plan.memory for plan in in_time), default=math.inf)
        assert result.status == ("optimal" if in_time else "infeasible")


def test_size_refuses_a_negative_time():
    with pytest.raises(ProblemError, match="response time"):
        size(two_fogs(), -1)
