import json

import pytest
from loaded_problems import camera_text

from roboalloc_ros.cli.main import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(verb, *words, text=None):
        (tmp_path / "fleet.yaml").write_text(text or camera_text())
        status = main([verb, str(tmp_path / "fleet.yaml"), *words])
        return status, *capsys.readouterr()

    return run


def test_it_solves_plays_and_gives_each_robots_figures(run):
    status, out, _ = run("simulate", "--seconds", "20", "--json")
    played = json.loads(out)
    assert (status, played["routes"]) == (0, played["predicted"]["routes"])
    assert sum(played["rates"].values()) == pytest.approx(60, rel=0.02)
    assert all(played["p95"][robot] > mean for robot, mean in played["response_times"].items())
    assert played["loads"][0]["machine"] == "fogA"


@pytest.mark.parametrize("verb", ["simulate", "evaluate"])
def test_the_files_plan_is_changed_by_the_options(run, verb):
    text = camera_text(3, top="plan: {detect: fogA}\nroutes: {r1: {detect: fogB}, gone: {}}")

    def hosts(*words):
        return [
            r["detect"]
            for r in json.loads(run(verb, "--json", *words, text=text)[1])["routes"].values()
        ]

    assert hosts() == ["fogB", "fogA", "fogA"]
    assert hosts("--route", "r3", "detect=cloud") == ["fogB", "fogA", "cloud"]
    assert hosts("--all-on", "cloud") == ["cloud"] * 3


def test_a_plan_for_one_request_at_a_time_is_called_that(run):
    text = camera_text().replace("queueing: true", "")
    out = " ".join(run("simulate", "--seconds", "20", text=text)[1].split())
    assert "The bottleneck is the worker of detect on fogA: 6 robots ask for 270%" in out
    assert "add 'queueing: true'" in out


@pytest.mark.parametrize("output", [(), ("--json",)])
@pytest.mark.parametrize(("option", "value"), [("--time-limit", "0"), ("--seconds", "1us")])
def test_a_play_with_no_answer_fails_and_names_the_option(run, monkeypatch, option, value, output):
    monkeypatch.setattr("roboalloc_ros.solver.core.clock._MOMENT", 0)  # as with a large fleet
    words, text = ("--all-on", "fogA", *output), camera_text(1)
    status, _, errors = run("simulate", *words, option, value, text=text)
    assert (status, f"raise {option}" in errors) == (1, True)
    assert run("simulate", *words, "--seconds", "5", text=text)[0] == 0


def test_it_answers_the_buyers_question(run):
    text = camera_text(1, runtime="{fogA: 42 ms}")
    status, out, _ = run("simulate", "--deadline", "200ms", "--time-limit", "60", text=text)
    assert (status, out[:29]) == (0, "These servers carry 2 robots:")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--seconds", "0"], "give more than 0"),
        (["--seed", "-1"], "give 0 or more"),
        (["--capacity", "--all-on", "fogA"], "leave out the hosts"),
        (["--all-on", "fogA", "--route", "r1"], "write ROBOT ALG=HOST"),
        (["--all-on", "fogA", "--route", "rr1", "detect=fogB"], "did you mean 'r1'"),
    ],
)
def test_bad_options_are_explained(run, words, message):
    status, _, errors = run("simulate", *words)
    assert (status, message in errors) == (2, True)
