"""The command that starts a node: whether it can run here, and how it is given parameters."""

from __future__ import annotations

import importlib.util
import itertools
import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from roboalloc_ros.errors import FleetError, suggest
from roboalloc_ros.fleet.base.ros_installation import prefixes
from roboalloc_ros.fleet.hosting.parameters import write_file

_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=")
# A launch file has no way to pass arguments on, but it can put this before each of its programs.
_ADD_TO_NODES = (
    'case " $* " in *" --ros-args "*) exec "$@" --ros-args --params-file "$0";; esac; exec "$@"'
)
# After 5 s, `ros2 launch` would terminate its nodes. Their worker does that, at `stop_timeout`.
_PATIENCE, _A_DAY_SECONDS = "sigterm_timeout:=", 86400
# A container passes no arguments on to its components. They take what a parent has set for all.
_PARENT_LAUNCH_FILE = """\
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import SetParametersFromFile


def generate_launch_description():
    included = IncludeLaunchDescription({included!r}, launch_arguments={arguments!r})
    return LaunchDescription([SetParametersFromFile({parameters!r}), included])
"""


def activate_environment() -> None:
    """`python3` in a command means the virtual environment's, also if it was not activated."""
    programs, path = os.path.dirname(sys.executable), os.environ.get("PATH", "")
    if sys.prefix != sys.base_prefix and programs not in path.split(os.pathsep):
        os.environ["PATH"] = os.pathsep.join((programs, path))


def check_command(command: Sequence[str]) -> None:
    """Raise FleetError if a program, script or launch file that it names is not on this machine."""
    activate_environment()
    _check_program(command[0])
    words = _without_env(command)
    if not any(word.startswith("PATH=") for word in command):
        _check_program(words[0])
    match words:
        case ["ros2", "run", package, executable, *_] if not package.startswith("-"):
            _find_in_package(package, "lib", executable)
        case ["ros2", "launch", *rest]:
            _launch_file(rest)
        case [python, "-m", module, *_] if _is_this_python(python) and python == command[0]:
            _check_module(module)
        case ["python" | "python3" | "bash" | "sh", script, *_] if not script.startswith("-"):
            _check_file(script)


def with_parameters(command: Sequence[str], params: Mapping[str, Any], folder: Path) -> list[str]:
    """The command, such that its nodes have these parameters. Files for that go into `folder`."""
    words, file = _without_env(command), write_file(folder / "parameters.yaml", params)
    if words[:2] != ["ros2", "launch"]:
        return [*command, "--ros-args", "--params-file", str(file)]
    # ROS applies patterns in the order of their first use. Only a new one comes last, and so wins.
    last = write_file(folder / "overrides.yaml", params, "/**/*")
    prefix = shlex.join(("sh", "-c", _ADD_TO_NODES, str(last)))
    start = command[: len(command) - len(words) + 2]
    return [*start, *_under_a_parent(words[2:], file), f"launch-prefix:={prefix}"]


def with_patience(command: Sequence[str]) -> list[str]:
    """The command, such that it leaves its nodes all the time to end that they are given."""
    is_launch = _without_env(command)[:2] == ["ros2", "launch"]
    if not is_launch or any(word.startswith(_PATIENCE) for word in command):
        return list(command)
    return [*command, f"{_PATIENCE}{_A_DAY_SECONDS}"]


def _under_a_parent(words: list[str], parameters: Path) -> list[str]:
    included, rest = _launch_file(words)
    if included is None:
        return words
    arguments = [tuple(word.split(":=", 1)) for word in rest if ":=" in word]
    parent = parameters.with_name("parent.launch.py")
    parent.write_text(
        _PARENT_LAUNCH_FILE.format(
            included=str(included.absolute()), arguments=arguments, parameters=str(parameters)
        ),
        encoding="utf-8",
    )
    return [str(parent), *rest]


def _launch_file(words: list[str]) -> tuple[Path | None, list[str]]:
    """The file that the words after `ros2 launch` name, if no option comes first; and the rest."""
    match words:
        case [file, *rest] if "." in file and not file.startswith("-"):
            _check_file(file)
            return Path(file), rest
        case [package, file, *rest] if not (package.startswith("-") or file.startswith("-")):
            return _find_in_package(package, "share", file), rest
    return None, words


def _without_env(command: Sequence[str]) -> list[str]:
    words = list(command)
    if Path(words[0]).name == "env" and words[1:] and not words[1].startswith("-"):
        words = list(itertools.dropwhile(_ASSIGNMENT.match, words[1:])) or words
    return words


def _check_program(program: str) -> None:
    if _ASSIGNMENT.match(program):
        raise FleetError(f"no shell runs the command; start it with 'env {program}'")
    if not shutil.which(program):
        remedy = "source ROS 2 first" if program == "ros2" else "install it, or give its path"
        raise FleetError(f"the command {program} is not found, or not executable; {remedy}")


def _find_in_package(package: str, folder: str, name: str) -> Path:
    entry = Path("share/ament_index/resource_index/packages", package)
    prefix = next((each for each in prefixes() if (each / entry).exists()), None)
    if prefix is None:
        raise FleetError(f"the package {package} is not found; build it, and source its workspace")
    files = [path for path in (prefix / folder / package).rglob("*") if path.is_file()]
    if folder == "lib":
        files = [path for path in files if os.access(path, os.X_OK)]
    if name not in (path.name for path in files):
        what = "executable" if folder == "lib" else "launch file"
        advice = suggest(name, (path.name for path in files))
        raise FleetError(f"the package {package} has no {what} {name}; {advice}")
    return next(path for path in files if path.name == name)


def _check_file(name: str) -> None:
    if not Path(name).exists():
        raise FleetError(f"there is no file {name}; give its path from the problem file's folder")


def _check_module(module: str) -> None:
    try:
        is_there = importlib.util.find_spec(module) is not None
    except ImportError:
        is_there = False
    if not is_there:
        raise FleetError(f"there is no Python module {module}; install it")


def _is_this_python(program: str) -> bool:
    found = Path(shutil.which(program) or "")
    return found.name.startswith("python") and found.parent == Path(sys.executable).parent
