"""The planning verbs on a file with variants."""

import json

import pytest
from accelerated_problems import VARIANTS, fleet_text

from roboalloc_ros.cli.main import main


@pytest.fixture
def run(tmp_path, capsys):
    top = "tasks: {see: {algorithms: see, deadline: 80 ms}}"
    (path := tmp_path / "p.yaml").write_text(
        fleet_text(4, f"see: {{{VARIANTS}}}", ["cores: 1"], top)
    )

    def run(words, status=0):
        verb, *rest = words.split()
        assert main([verb, str(path), *rest]) == status
        out, error = capsys.readouterr()
        return json.loads(out) if "--json" in rest else " ".join((out + error).split())

    return run


def test_solve_and_explain_say_who_has_which_variant_and_why(run):
    assert {own["see"] for own in run("solve --json")["variants"].values()} == {"large", "medium"}
    lesser = run("explain --json")["why_variants"][-1]
    assert (lesser["variant"], lesser["better"], "on fog1, " in lesser["harm"]) == (
        "medium",
        "large",
        True,
    )
    assert lesser["harm"] in run("explain")


def test_pareto_trades_quality_against_staleness(run):
    points = [(x["quality"], x["mean_staleness"]) for x in run("pareto --json")["qualities"]]
    assert (points[0][0], points[-1][0]) == pytest.approx((0.8, 0.5))
    assert [x for _, x in points] == sorted({x for _, x in points}, reverse=True)


def test_a_given_variant_is_scored_and_a_wrong_one_is_refused(run):
    best, medium = (run(f"evaluate --all-on fog1 --json {x}") for x in ("", "--variant see=medium"))
    assert [x["variants"]["r0"]["see"] for x in (best, medium)] == ["large", "medium"]
    assert best["time"] > 2 * medium["time"]
    for verb in ("evaluate --all-on fog1", "simulate --capacity"):
        assert "did you mean 'small'" in run(f"{verb} --variant see=smal", 2)


def test_capacity_can_keep_to_one_variant(run):
    found = run("simulate --deadline 200ms --variant see=large --json")
    assert (found["robots"], found["servers"]) == (3, {"fog1": 3})
