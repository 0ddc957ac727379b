"""The real `ros2` command finds roboalloc's verbs and its RViz launch file."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from harness import PATIENCE, roboalloc
from paths import CASES, ROOT

from roboalloc_ros.cli.main import VERBS

pytest.importorskip("ros2cli.cli", reason="needs ros2cli, which comes with ROS 2 and not with pip")

CASE = CASES / "small_00.yaml"
PROBLEM = """
machines: {pi: {tier: robot}}
algorithms: {only: {run: "subjects:one"}}
"""


def ros2(*words, **environment):
    code = "import sys; from ros2cli.cli import main; sys.exit(main())"
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, words)],
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
        env=os.environ | environment,
        # In the repository's root, an old build's egg-info would hide the installed entry points.
        cwd=Path(__file__).parent,
    )


def test_alone_it_lists_every_verb():
    run = ros2("alloc")
    assert run.returncode == 0
    assert re.findall(r"^    (\w+)", run.stdout, re.MULTILINE) == list(VERBS)


def test_a_verb_has_its_own_help():
    assert "--dry-run" in ros2("alloc", "reallocate", "-h").stdout


def test_it_solves_as_the_plain_command_does():
    theirs, ours = ros2("alloc", "solve", CASE, "--json"), roboalloc("solve", CASE, "--json")
    assert json.loads(theirs.stdout)["assignment"] == json.loads(ours.stdout)["assignment"]


def test_a_fault_keeps_its_message_and_exit_status(tmp_path):
    words = ("solve", tmp_path / "absent.yaml")
    theirs, ours = ros2("alloc", *words), roboalloc(*words)
    assert (theirs.returncode, theirs.stderr) == (2, ours.stderr)


def test_the_shell_completes_a_verbs_options(tmp_path):
    pytest.importorskip("argcomplete")
    line, answers = "ros2 alloc status --wat", tmp_path / "answers"
    ros2(
        _ARGCOMPLETE="1",
        _ARGCOMPLETE_STDOUT_FILENAME=str(answers),
        COMP_LINE=line,
        COMP_POINT=str(len(line)),
    )
    assert answers.read_text().split() == ["--watch"]


def test_it_reads_a_live_allocators_status(new_fleet):
    new_fleet(PROBLEM).start_allocator()
    run = ros2("alloc", "status", "--json", "--timeout", PATIENCE)
    assert run.returncode == 0, run.stderr
    assert [(m["name"], m["state"]) for m in json.loads(run.stdout)["machines"]] == [
        ("pi", "missing")
    ]


def test_the_view_launch_file_names_the_shipped_configuration(tmp_path):
    pytest.importorskip("ros2launch")
    path = ROOT / "launch/view.launch.py"
    run = ros2("launch", path, "--show-args", ROS_HOME=str(tmp_path))
    (default,) = re.findall(r"default: '(.*\.rviz)'", run.stdout)
    assert Path(default).is_file()
