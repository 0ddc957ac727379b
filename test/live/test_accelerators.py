"""What only ROS can show of batches and variants."""

import shutil

import batched

PROBLEM = """
machines: {pi: {tier: robot}, fog: {tier: fog}}
algorithms:
  see:
    run: batched:obey
    batch: 4
    profile: false
    variants:
      large: {quality: 2, allowed: fog, runtime: 1 ms}
      small: {quality: 1, runtime: 1 ms}
"""


def test_each_call_gets_its_own_answer_and_its_trace_names_the_variant(new_fleet):
    fleet = new_fleet(PROBLEM)
    shutil.copy(batched.__file__, fleet.folder)
    client = fleet.start().client("pi")
    answers = [x.result(30) for x in [client.submit({"see": n}) for n in range(8)]]
    assert [each.results["see"][0] for each in answers] == list(range(8))
    assert {(x.machine, x.variant) for each in answers for x in each.trace} == {("fog", "large")}
    fleet.pin(see="requester")
    (step,) = client.run({"see": 0}).trace
    assert (step.machine, step.variant) == ("pi", "small")
