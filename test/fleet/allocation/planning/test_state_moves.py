"""A copy that holds state moves only for a large gain, or because it must."""

import pytest

from roboalloc_ros import loads, solve
from roboalloc_ros.fleet.allocation.maps import drafts
from roboalloc_ros.fleet.allocation.planning.state_moves import with_state_kept

PROBLEM = """
objective: time
queueing: {queueing}
machines:
  pi: {{tier: robot, rate: 1}}
  fog: {{tier: fog, memory: {memory}}}
  cloud: {{tier: cloud}}
links: [{{between: [pi, fog]}}, {{between: [pi, cloud]}}]
algorithms: {{track: {{state: {state}, resident: 100, runtime: {{fog: 100 ms, cloud: {cloud}}}}}}}
"""


@pytest.mark.parametrize("queueing", ["true", "false"])
@pytest.mark.parametrize(
    ("state", "cloud", "memory", "host"),
    [
        ("none", "75 ms", 1000, "cloud"),
        ("robot", "75 ms", 1000, "fog"),
        ("fleet", "75 ms", 1000, "fog"),
        ("robot", "40 ms", 1000, "cloud"),
        ("robot", "200 ms", 50, "cloud"),
    ],
)
def test_where_it_goes_from_the_fog(queueing, state, cloud, memory, host):
    before = loads(PROBLEM.format(queueing=queueing, state=state, cloud="1 s", memory=1000))
    after = loads(PROBLEM.format(queueing=queueing, state=state, cloud=cloud, memory=memory))
    plan = drafts.map_of(before, solve(before), {}, "")
    assert plan.hosts == {"track": "fog"}
    kept = with_state_kept(after, plan, solve(after))
    assert (kept.routes["pi"]["track"], kept.feasible) == (host, True)
    assert (kept.status == "optimal") == (host == "cloud")
