"""Plans that count coding."""

import pytest

from roboalloc_ros import evaluate, loads, simulate, solve
from roboalloc_ros.model.evaluation import timeline
from roboalloc_ros.model.queueing import payloads

FLEET = """
queueing: {queueing}
objective: time
machines: {{pi: {{tier: robot, rate: 2 Hz}}, fog: {{tier: fog}}}}
links: {{between: [pi, fog], bandwidth: {bandwidth}}}
algorithms:
  shrink:
    input: 900 kB
    output: 150 kB
    runtime: {{robot: 10 ms, fog: 2 ms}}
    coded:
      input: {{size: 25 kB, encode: {{robot: {encode}, fog: 1 ms}}, decode: 3 ms}}
      {shrunk}
  detect: {{after: shrink, runtime: {{robot: 400 ms, fog: 30 ms}}, {detect}}}
"""
SHRUNK = "output: {size: 100 kB}\n      lossy_output: {size: 5 kB, encode: 1 ms}"


def fleet(**keys):
    usual = {"queueing": "true", "bandwidth": "2.5 MB/s", "encode": "5 ms"}
    return loads(FLEET.format(**usual | {"shrunk": "", "detect": ""} | keys))


@pytest.mark.parametrize(
    ("keys", "shrinks_on", "seconds"),
    [
        ({}, "fog", 0.005 + 0.010 + 0.003 + 0.002 + 0.030),
        ({"encode": "80 ms"}, "requester", 0.010 + 0.060 + 0.030),
        ({"encode": "80 ms", "shrunk": SHRUNK}, "requester", 0.010 + 0.040 + 0.030),
        ({"shrunk": SHRUNK, "detect": "compress: jpeg"}, "requester", 0.010 + 0.003 + 0.030),
        ({"bandwidth": "900 MB/s"}, "fog", 0.001 + 0.002 + 0.030),
        ({"queueing": "false"}, "requester", 0.010 + 0.060 + 0.030),
    ],
)
@pytest.mark.parametrize("largest_table", [0, 10**6])
def test_the_plan_chooses_between_shrinking_and_coding(
    keys, shrinks_on, seconds, largest_table, monkeypatch
):
    monkeypatch.setattr(payloads, "_LARGEST_TABLE", largest_table)
    problem = fleet(**keys)
    result = solve(problem)
    assert result.assignment["shrink"].replace("pi", "requester") == shrinks_on
    assert (result.status, result.time) == ("optimal", pytest.approx(seconds))
    assert timeline(problem, result.assignment, "pi").response_time == pytest.approx(seconds)


def test_a_link_is_loaded_by_the_coded_bytes_in_the_model_and_in_the_simulation():
    problem = fleet()
    plan = evaluate(problem, {"shrink": "fog", "detect": "fog"})
    for found in (plan.loads, simulate(problem, plan).loads):
        (sending,) = [load for load in found if load.kind == "sending"]
        assert sending.busy == pytest.approx(2 * 25e3 / 2.5e6, rel=0.02)
