"""GPUs in planning: their memory is a limit, and their time is shared."""

import pytest
from accelerated_problems import fleet

from roboalloc_ros import evaluate, simulate, solve

BOTH = {"a": "fog1", "b": "fog1"}


def pair(gpus, size, other=None):
    keys = f"{{runtime: {{fog1: 20 ms, fog: 30 ms}}, cpu: 1 ms, gpu_memory: {size} GB}}"
    first = f"gpus: [{', '.join(f'{{memory: {each} GB}}' for each in gpus)}]"
    top = "tasks: {a: {algorithms: a}, b: {algorithms: b}}"
    return fleet(2, f"a: {keys}, b: {keys}", [first, *filter(None, [other])], top)


def test_memory_is_a_limit_of_each_device_and_not_of_their_sum():
    assert evaluate(pair([6, 6], 5), BOTH).feasible
    (breach,) = evaluate(pair([9, 3], 5), BOTH).violations
    assert breach.startswith("GPU 0 of fog1 needs 10 GB, 1 GB more")
    assert not solve(pair([9, 3], 5)).feasible
    plan = solve(pair([9, 3], 5, "cores: 8"))
    on_fog1 = {x for route in plan.routes.values() for x in route if route[x] == "fog1"}
    assert (plan.feasible, len(on_fog1)) == (True, 1)


def test_algorithms_on_one_device_wait_for_each_other_as_in_simulation():
    times = {}
    for gpus in ((8,), (4, 4)):
        problem = pair(gpus, 3)
        plan = evaluate(problem, BOTH)
        times[gpus] = plan.tasks["a"]["r0"].response_time
        played = simulate(problem, plan, seconds=200).tasks
        mean = sum(x.mean for robots in played.values() for x in robots.values()) / 4
        assert times[gpus] == pytest.approx(mean, rel=0.2)
    assert times[(8,)] > 1.3 * times[4, 4]


@pytest.mark.parametrize(("busy_robots", "is_served"), [(12, True), (14, False)])
def test_a_variant_with_few_requests_takes_more_of_a_device_than_full_batches_would(
    busy_robots, is_served
):
    see = """see: {batch: 8, gpu_memory: 2 GB, variants: {
      medium: {quality: 2, runtime: {fog: 13 ms}, marginal: 5.8 ms},
      small: {quality: 1, runtime: {fog: 5.7 ms}, marginal: 2.5 ms}}}"""
    problem = fleet(busy_robots + 2, see, ["gpus: [{memory: 8 GB}]"])
    plan = evaluate(problem, {"see": "fog1"}, variants={x: {"see": "small"} for x in ("r0", "r1")})
    for figures in (plan.tasks, simulate(problem, plan, seconds=10).tasks):
        assert (min(each.rate for each in figures["see"].values()) > 9.7) == is_served
