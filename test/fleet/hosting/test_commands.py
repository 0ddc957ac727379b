"""A command that cannot start is found out beforehand, and parameters reach what it starts."""

import shlex
import subprocess
import sys

import pytest

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.hosting.commands import check_command, with_parameters, with_patience
from roboalloc_ros.launching.domains import private_domain


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    pytest.importorskip("ament_index_python", reason="needs ROS")
    entry = "share/ament_index/resource_index/packages/mine"
    for name in (entry, "bin/ros2", "lib/mine/detector", "share/mine/launch/all.launch.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")


def fault_of(command):
    try:
        check_command(shlex.split(command))
    except FleetError as error:
        return str(error)
    return "none"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("ros2 run mine detector --ros-args -p a:=1", "none"),
        ("env A=1 ros2 launch mine all.launch.py", "none"),
        ("python3 -m json.tool", "none"),
        ("ros2 run mine detecter", "has no executable detecter; did you mean 'detector'"),
        ("env A=1 ros2 run yours detector", "the package yours is not found"),
        ("ros2 launch mine al.launch.py", "has no launch file al.launch.py"),
        ("ros2 launch here.launch.py", "there is no file here.launch.py"),
        ("python3 node.py", "there is no file node.py"),
        ("python3 -m absent.node", "there is no Python module absent.node"),
        ("./detector", "the command ./detector is not found"),
        ("A=1 ros2 run mine detector", "start it with 'env A=1'"),
    ],
)
def test_what_is_missing_is_named(workspace, command, words):
    assert words in fault_of(command)


def test_a_launch_file_is_included_with_its_arguments_by_one_that_sets_the_parameters(
    workspace, tmp_path
):
    command = shlex.split("env A=1 ros2 launch mine all.launch.py camera:='my cam' --debug")
    *words, _ = with_parameters(command, {"a": 1}, tmp_path)
    assert words == [*command[:4], str(tmp_path / "parent.launch.py"), *command[-2:]]
    parent = (tmp_path / "parent.launch.py").read_text()
    assert "mine/launch/all.launch.py', launch_arguments=[('camera', 'my cam')])" in parent


def test_the_files_parameters_win_over_those_of_a_launch_file(ros, tmp_path):
    (tmp_path / "own.yaml").write_text("/any: {ros__parameters: {a: 2, b: 2}}")
    prefix = with_parameters(["ros2", "launch", "-d", "a", "b.py"], {"a": 1}, tmp_path)[-1]
    node = """import rclpy; rclpy.init(); node = rclpy.create_node("any")
print([node.declare_parameter(name, 0).value for name in "ab"])"""
    files = ["--params-file", "parameters.yaml", "--params-file", "own.yaml"]

    def said_by(*words):
        command = [*shlex.split(prefix.removeprefix("launch-prefix:=")), *words]
        return subprocess.check_output(command, text=True, timeout=60, cwd=tmp_path).strip()

    with private_domain():
        assert said_by(sys.executable, "-c", node, "--ros-args", *files) == "[1, 2]"
    assert said_by("echo", "no node") == "no node"


def test_only_ros2_launch_is_told_to_wait_and_only_if_the_user_has_not():
    launch = ["env", "A=1", "ros2", "launch", "p", "a.launch.py"]
    assert with_patience(launch) == [*launch, "sigterm_timeout:=86400"]
    for command in (["ros2", "run", "p", "a"], [*launch, "sigterm_timeout:=9"]):
        assert with_patience(command) == command
