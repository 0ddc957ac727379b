"""What executors do for a request takes processor time, under `freshness` alone."""

from dataclasses import replace

import pytest
from paced_fleets import first_figures, on_a, two_servers

from roboalloc_ros import simulate

CODED = "input: 900 kB, coded: {input: {size: 9 kB, encode: 10 ms, decode: 4 ms}}"
TRACK = "  track: {after: see, runtime: 10 ms}"


def cores_busy(plan):
    return {each.machine: each.busy for each in plan.loads if each.kind == "cores"}


def test_overhead_counts_once_on_each_machine_of_a_request():
    keys = {"robot": "cores: 1, overhead: 2 ms", "server": "cores: 1, overhead: 4 ms"}
    problem = two_servers("10 ms", more=TRACK, **keys)
    assert cores_busy(on_a(problem)) == pytest.approx({"r0": 0.03, "a": 0.36})
    assert cores_busy(on_a(replace(problem, freshness=None, queueing=True))) == {"a": 0.3}


@pytest.mark.parametrize(
    ("bandwidth", "busy"), [("10 MB/s", {"r0": 0.15, "a": 0.21}), ("1 GB/s", {"a": 0.15})]
)
def test_coding_counts_at_both_ends_where_it_pays(bandwidth, busy):
    problem = two_servers("10 ms", 1, CODED, "cores: 1", "cores: 1", f"bandwidth: {bandwidth}")
    plan = on_a(problem)
    assert cores_busy(plan) == pytest.approx(busy)
    assert cores_busy(simulate(problem, plan, seconds=10)) == pytest.approx(busy, rel=0.05)


def test_overhead_can_fill_the_cores():
    plan = on_a(two_servers("10 ms", 4, server="cores: 1, overhead: 10 ms"))
    assert 9 < first_figures(plan).rate < 12.5


def test_an_executor_is_one_thread_however_many_cores_there_are():
    plan = on_a(two_servers("1 ms", 10, server="cores: 16, overhead: 10 ms"))
    assert (plan.loads[0].name, plan.loads[0].demand) == ("the executor of a", pytest.approx(1.5))
    assert 8 < first_figures(plan).rate <= 10
