"""`roboalloc explain`, as a user runs it."""

import json

import pytest
from explained_problems import PAIR

from roboalloc_ros.cli.main import main
from roboalloc_ros.model.file import loads


def test_the_command_prints_words_and_json(tmp_path, capsys):
    path = tmp_path / "fleet.yaml"
    path.write_text(PAIR.replace("  name:", '  "[/b]name":'))
    assert main(["explain", str(path)]) == 0
    assert "[/b]name on fog\n  It saves transfers" in capsys.readouterr().out
    assert main(["explain", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    find = printed["algorithms"]["find"]
    assert (printed["status"], printed["time"]) == ("optimal", pytest.approx(1.22))
    assert find["next_best"]["time"] == pytest.approx(2.42)
    assert find["next_best"]["also_moves"] == {"[/b]name": "cloud"}
    assert find["single_move"]["time"] == pytest.approx(7.42)
    assert printed["bottleneck"]["shares"][0]["machines"] == ["pi", "fog"]


def test_the_command_with_no_plan(tmp_path, capsys):
    path = tmp_path / "fleet.yaml"
    path.write_text(PAIR.replace("tier: robot", "tier: robot, deadline: 1 ms"))
    assert main(["explain", str(path)]) == 1
    assert "deadline" in capsys.readouterr().out


def test_with_no_file_the_plan_in_force_is_explained_as_it_is(monkeypatch, capsys):
    def fleet_with(plan):
        monkeypatch.setattr("roboalloc_ros.cli.explain.fetch_problem", lambda _: loads(PAIR + plan))

    fleet_with("plan: {grab: requester, find: cloud, name: cloud}")
    assert main(["explain"]) == 0
    assert "find on cloud\n  This is not its best host" in capsys.readouterr().out
    fleet_with("plan: {grab: requester, find: gone, name: cloud}")
    assert main(["explain"]) == 1
    assert "no longer fits" in capsys.readouterr().err
