"""What a machine takes from a robot's bring-up that includes its launch file."""

import dataclasses

import pytest

from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.launching import included

ARGUMENTS = (*included.FLEET_ARGUMENTS, *included.PARAMS_ARGUMENTS)
DEFAULTS = {
    **{field.name: str(field.default) for field in dataclasses.fields(MachineSettings)},
    **{name: default for name, default, _ in ARGUMENTS},
    "problem": "p.yaml",
}


def command(**values):
    (process,) = included.role_processes("machine", {**DEFAULTS, **values})
    return " ".join(process.command)


@pytest.mark.parametrize(
    ("values", "fleet", "is_doubted"),
    [
        ({}, "/roboalloc", False),
        ({"namespace": ""}, "/roboalloc", False),
        ({"namespace": "robot1"}, "/robot1", True),
        ({"namespace": "robot1", "fleet_namespace": "/roboalloc"}, "/roboalloc", False),
    ],
)
def test_which_fleet_it_joins(values, fleet, is_doubted):
    assert f"__ns:={fleet} " in command(**values) + " "
    assert bool(included.doubt_about_namespace({**DEFAULTS, **values})) == is_doubted


def test_the_parents_parameter_file_is_set_aside_with_fleet_namespace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("nav2.yaml", "ours.yaml"):
        (tmp_path / name).touch()
    assert "nav2.yaml" in command(params_file="nav2.yaml")
    assert "nav2.yaml" not in command(params_file="nav2.yaml", fleet_namespace="fleet")
    assert "ours.yaml" in command(params_file="nav2.yaml", fleet_params_file="ours.yaml")


def test_a_pushed_namespace_and_remappings_are_for_the_robots_topics():
    words = command(ros_namespace="/tb4", ros_remaps=[("image", "oakd/rgb")])
    assert "__ns:=/roboalloc" in words
    assert "/tb4" in words.partition("robot_namespace:=")[2].split()[0]
    assert "image:=oakd/rgb" in words
