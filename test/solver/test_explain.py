"""The next best hosts, and where the slowest robot's time goes."""

import itertools

import pytest
from explained_problems import PAIR
from paths import CASES

from roboalloc_ros.model.evaluation import evaluate
from roboalloc_ros.model.file import load, loads
from roboalloc_ros.solver.explain import explain

SMALL = sorted(CASES.glob("small_*.yaml"))
# The machine `fog` shares its name with the tier of the better machine `near`.
NAMESAKE = """
machines: {pi: {tier: robot}, fog: {tier: fog}, near: {tier: fog}, far: {tier: cloud}}
links:
  - {between: [pi, near], latency: 1}
  - {between: [pi, fog], latency: 2}
  - {between: [pi, far], latency: 4}
algorithms:
  a: {runtime: {fog: 1, cloud: 1}}
  b: {after: a, runtime: {fog: 1, cloud: 1}}
"""


def every_plan(problem):
    hosts = itertools.product(*map(problem.hosts_for, problem.order))
    return [dict(zip(problem.order, each, strict=True)) for each in hosts]


def smallest_cases():
    def plans(problem):
        return sum(1 for _ in itertools.product(*map(problem.hosts_for, problem.order)))

    return sorted(map(load, SMALL), key=plans)[:3]


@pytest.mark.parametrize("objective", ["time", "memory", "balanced"])
@pytest.mark.parametrize("problem", [loads(PAIR), loads(NAMESAKE), *smallest_cases()])
def test_next_best_hosts_agree_with_exhaustive_search(problem, objective):
    scored = [evaluate(problem, plan, objective=objective) for plan in every_plan(problem)]
    scored = [each for each in scored if each.feasible]
    best = min(scored, key=lambda each: each.value)
    found = explain(problem, best, time_limit=600)
    for placement in found.placements:
        name = placement.algorithm
        elsewhere = [each for each in scored if each.assignment[name] != placement.host]
        alone = [e for e in elsewhere if e.assignment | {name: placement.host} == best.assignment]
        assert placement.proven
        for plans, reported in ((elsewhere, placement.next_best), (alone, placement.move)):
            if plans:
                assert reported.value == pytest.approx(min(each.value for each in plans))
            else:
                assert reported is None or not reported.feasible


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.stem)
def test_the_shares_add_up_to_the_slowest_response(path):
    problem = load(path)
    plan = {name: problem.hosts_for(name)[-2:][0] for name in problem.order}
    found = explain(problem, plan, time_limit=0)
    slowest = max(found.plan.response_times.values())
    assert sum(share.seconds for share in found.shares) == pytest.approx(slowest)
