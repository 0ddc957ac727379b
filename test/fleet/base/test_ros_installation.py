"""ROS packages are found in sourced workspaces, and in Python's own prefix."""

import sys

import pytest

from roboalloc_ros.fleet.base.ros_installation import has_interfaces, version_of


def install(prefix, package, version):
    for path, text in {
        f"ament_index/resource_index/rosidl_interfaces/{package}": "",
        f"{package}/package.xml": f"<package><version>{version}</version></package>",
    }.items():
        (prefix / "share" / path).parent.mkdir(parents=True, exist_ok=True)
        (prefix / "share" / path).write_text(text)


@pytest.fixture(autouse=True)
def wheels(ros, tmp_path, monkeypatch):
    install(tmp_path / "python", "my_msgs", "1.0.0")
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "python"))
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def test_wheels_are_found_with_nothing_sourced():
    assert (has_interfaces("my_msgs"), version_of("my_msgs")) == (True, "1.0.0")
    assert (has_interfaces("os"), version_of("os")) == (False, "?")


def test_a_sourced_workspace_comes_first(tmp_path, monkeypatch):
    install(tmp_path / "overlay", "my_msgs", "2.0.0")
    install(tmp_path / "overlay", "more_msgs", "3.0.0")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}/gone::{tmp_path}/overlay")
    assert (has_interfaces("more_msgs"), version_of("my_msgs")) == (True, "2.0.0")


def test_with_no_ros_there_are_no_interfaces(monkeypatch):
    monkeypatch.setitem(sys.modules, "ament_index_python", None)
    assert not has_interfaces("my_msgs")
