"""From a recording to a file that can be planned."""

import json

import pytest
from bags import recorded, write_bag
from paths import ROOT
from photographs import image_message, photograph

from roboalloc_ros import load
from roboalloc_ros.cli.main import main

PROBLEM = """
algorithms:
  detect:
    run: batched:detect
    subscribe: {topic: camera/image, type: sensor_msgs/msg/Image}
    batch: 4
    compress: jpeg
    variants:
      large: {quality: 0.8, params: {seconds: 0.03, further: 0.02}, allowed: fog}
      small: {quality: 0.6, params: {seconds: 0.02, further: 0.02}}
"""


@pytest.fixture
def folder(ros, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.yaml").write_text(PROBLEM)
    (tmp_path / "batched.py").symlink_to(ROOT / "test/support/batched.py")
    frames = [image_message(photograph()[:120, :160], "rgb8")] * 14
    write_bag(tmp_path / "run.mcap", recorded("/pi/camera/image", 10, frames))
    return tmp_path


def test_a_cut_off_bag_measures_two_machines_whose_merged_file_can_be_planned(folder, capsys):
    bag = folder / "run.mcap"
    bag.write_bytes(bag.read_bytes()[:-80_000])
    for name, tier in (("box", "fog"), ("pi", "robot")):
        assert main(f"profile p.yaml --bag run.mcap --machine {name} --tier {tier}".split()) == 0
        assert "run.mcap is cut off; what can be read was used" in capsys.readouterr().err
    assert main(["profile", "p.box.yaml", "--merge", "p.pi.yaml", "-o", "all.yaml"]) == 0
    problem = load("all.yaml")
    large, small = problem.algorithms["detect"].runnables
    assert (set(large.runtime), set(small.runtime)) == ({"box"}, {"box", "pi"})
    assert large.runtime["box"] >= 0.03 > 0 < large.marginal["box"] <= large.runtime["box"]
    assert 3 * large.coded["input"].size < 120 * 160 * 3 < large.input
    assert (problem.machines["pi"].rate, small.resident > 0) == ({"detect": 10}, True)
    capsys.readouterr()
    assert main(["solve", "all.yaml", "--json"]) == 0
    assert "the link between box and pi" in json.loads(capsys.readouterr().out)["notes"][-1]


@pytest.mark.parametrize(
    ("words", "status", "told"),
    [
        ("--bag run.mcap", 2, "add --tier fog, cloud or robot"),
        ("--bag gone.mcap --tier fog", 2, "gone.mcap cannot be read"),
        ("--bag run.mcap --tier fog -o p.yaml", 2, "p.yaml exists; choose another name"),
        ("--bag run.mcap --tier fog --remap image", 2, "is not TOPIC:=RECORDED"),
        ("--bag other.mcap --tier fog", 1, "nothing was measured"),
        ("--merge p.yaml --tier fog", 2, "--merge measures nothing"),
    ],
)
def test_bad_input_is_one_clear_error_and_writes_nothing(words, status, told, folder, capsys):
    write_bag(folder / "other.mcap", [(0, "/chatter", "std_msgs/msg/String", b"\0\1")])
    assert main(["profile", "p.yaml", *words.split()]) == status
    assert told in capsys.readouterr().err
    assert [x.name for x in folder.glob("*.yaml")] == ["p.yaml"]
    assert (folder / "p.yaml").read_text() == PROBLEM
