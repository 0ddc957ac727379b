"""Which guesses keep a plan from being proven."""

import pytest

from roboalloc_ros import ProblemError, dumps, loads, solve
from roboalloc_ros.model.file import digest

FILE = """
objective: time
machines: {pi: {tier: robot, memory: 1 GB}, fog: {tier: fog}, cloud: {tier: cloud}}
links: [{between: [pi, fog], latency: 1 ms}, {between: [fog, cloud], latency: 1 ms}]
algorithms: {see: {runtime: {robot: 1 s, fog: 30 ms, cloud: 10 ms}, %s}}
"""
ON_ROBOTS = "runtime: {see: {robot: guessed, fog: measured}}"


def marked(provenance, keys=""):
    return loads(f"{FILE % keys}provenance: {{{provenance}}}")


@pytest.mark.parametrize(
    ("provenance", "keys", "guesses"),
    [
        ("runtime: {see: {fog: measured}}", "", ()),
        (ON_ROBOTS, "", ("the runtime of see on pi",)),
        (ON_ROBOTS, "allowed: [fog, cloud]", ()),
        (ON_ROBOTS, "resident: 2 GB", ()),
        ("sizes: {see: guessed}, memory: {see: measured}", "", ("the sizes of see",)),
        ("rates: {see: {pi: guessed, gone: guessed}}", "", ("the rate of see on pi",)),
        ("links: {fog: {pi: guessed}}", "allowed: fog", ("the link between fog and pi",)),
        ("links: {fog: {pi: measured}}", "allowed: fog", ()),
        ("links: {fog: {pi: measured}}", "", ("the link between cloud and pi",)),
    ],
)
def test_only_a_plan_that_no_guess_could_change_is_optimal(provenance, keys, guesses):
    result = solve(marked(provenance, keys))
    assert (result.status, result.guesses) == ("feasible" if guesses else "optimal", guesses)


def test_it_is_written_out_and_changes_no_digest():
    problem = marked(ON_ROBOTS)
    assert loads(dumps(problem)) == problem != loads(FILE % "")
    assert digest(problem) == digest(loads(FILE % ""))


@pytest.mark.parametrize(
    ("provenance", "words"),
    [
        ("sizes: {sea: guessed}", "did you mean 'see'"),
        ("rates: {sea: {pi: guessed}}", "did you mean 'see'"),
        ("sizes: {see: guesed}", "did you mean 'guessed'"),
    ],
)
def test_a_slip_is_refused(provenance, words):
    with pytest.raises(ProblemError, match=words):
        marked(provenance)
