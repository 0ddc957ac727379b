"""The planning verbs start from the shares of the plan in force, and give theirs."""

import json

import pytest

from roboalloc_ros.cli.main import main

DEALT = """
freshness: true
objective: time
machines: {pi: {tier: robot, rate: 15}, a: {tier: fog}, b: {tier: fog}}
links: [{between: [pi, a], latency: 20 ms}, {between: [pi, b], latency: 20 ms}]
algorithms:
  detect: {runtime: {fog: 120 ms}}
  track: {after: detect, state: robot, runtime: {robot: 4 ms, fog: 4 ms}}
tasks: {see: {algorithms: [detect, track]}}
plan: {detect: a, track: requester}
shares:
  see:
    pi:
      - {route: {detect: a, track: requester}, share: 0.5}
      - {route: {detect: b, track: requester}, share: 0.5}
"""
WITH_ANOTHER_TASK = DEALT.replace(
    "tasks: {", "  caption: {runtime: {fog: 20 ms}}\ntasks: {say: {algorithms: caption, rate: 1}, "
).replace("plan: {", "plan: {caption: a, ")


@pytest.fixture
def run(tmp_path, capsys):
    def run(verb, *words, text=DEALT):
        (tmp_path / "fleet.yaml").write_text(text)
        assert main([verb, str(tmp_path / "fleet.yaml"), *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    "words",
    [("evaluate",), ("simulate", "--seconds", "10"), ("solve", "--time-limit", "1")],
    ids=lambda words: words[0],
)
def test_the_files_shares_are_carried_through(run, words):
    fields = run(*words)
    assert [each["share"] for each in fields["shares"]["see"]["pi"]] == pytest.approx(
        [0.5, 0.5], abs=0.1
    )
    assert fields["rates"]["pi"] >= 14


@pytest.mark.parametrize("words", [("--assign", "detect=b"), ("--route", "pi", "detect=b")])
def test_placing_the_dealt_algorithm_ends_the_dealing(run, words):
    fields = run("evaluate", *words)
    assert (fields["shares"], fields["routes"]["pi"]["detect"]) == ({}, "b")


def test_placing_another_algorithm_changes_every_route(run):
    dealt = run("evaluate", "--assign", "track=a")["shares"]["see"]["pi"]
    assert [each["route"] for each in dealt] == [{"detect": x, "track": "a"} for x in "ab"]


@pytest.mark.parametrize(
    "words",
    [("solve",), ("explain",), ("compare",), ("pareto",), ("size", "--response-time", "5s")],
    ids=lambda words: words[0],
)
def test_a_dealt_plan_of_several_tasks_can_be_planned_from(run, words):
    assert "caption" in json.dumps(run(*words, "--time-limit", "0.5", text=WITH_ANOTHER_TASK))
