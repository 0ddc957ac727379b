"""The HEFT baseline."""

from roboalloc_ros.model.file import loads
from roboalloc_ros.solver import solve


def test_heft_spreads_parallel_work_over_slots():
    problem = loads("""
        machines: {r: {tier: robot}, f1: {tier: fog, slots: 1}, f2: {tier: fog, slots: 1}}
        links: [{between: [r, f1]}, {between: [r, f2]}]
        algorithms: {a: {runtime: {fog: 1}}, b: {runtime: {fog: 1}}, c: {runtime: {fog: 2}}}
    """)
    result = solve(problem, method="heft")
    assert (result.time, result.order[0]) == (2, "c")
