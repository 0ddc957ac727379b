"""The tutorial and the starter project, typed as a newcomer would."""

import os
import re
import sys
from pathlib import Path

import pytest
from harness import PATIENCE, roboalloc

from roboalloc_ros.launching.processes import Process

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


@pytest.fixture
def shell(new_fleet, monkeypatch):
    fleet = new_fleet("")
    monkeypatch.chdir(fleet.folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run(script):
        ending = "trap 'kill $(jobs -p) 2> /dev/null || true; wait' EXIT"
        fleet.supervisor.start([Process("shell", ("bash", "-ec", f"{ending}\n{script}"))])
        assert fleet.supervisor.running["shell"].wait(4 * PATIENCE) == 0, fleet.log("shell")
        return fleet.log("shell")

    return run


def test_the_tutorials_commands_work(shell):
    blocks = re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)
    # The fixture has set a domain of the test's own.
    output = shell(re.sub(r"ROS_DOMAIN_ID=\d+", "", "".join(blocks)))
    for words in ("find: ok", "target at x", "cloud (pinned)", "All is well", "optimal"):
        assert words in output


def test_the_starter_project_runs(shell):
    output = shell("""
        roboalloc init project && cd project
        roboalloc check problem.yaml
        roboalloc up all problem.yaml &
        roboalloc status --wait --timeout 60
        python3 ask.py
    """)
    assert "{'angle': 90, 'metres': 0.4, 'stop': True}" in output
    assert "smooth ran on robot1" in output


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "stages.py").write_text("mine")
    done = roboalloc("init", tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["stages.py"])
    assert (tmp_path / "stages.py").read_text() == "mine"


def test_check_names_each_fault(ros, tmp_path):
    (tmp_path / "own.py").write_text("def good(x=1): ...\nclass Mute: ...\n")
    (tmp_path / "exits.py").write_text("import os; os._exit(4)\n")
    service = "name: /s, type: std_srvs/srv/SetBool, command"
    cases = {
        "run: 'own:good'": "ok",
        "run: 'absent:f'": "No module named 'absent'",
        "run: 'own:bad'": "has no attribute 'bad'",
        "run: 'own:Mute'": "needs a __call__",
        "run: 'exits:f'": "exited with status 4",
        "run: 'own:good', params: {y: 1}": "unexpected keyword argument 'y'",
        "run: 'own:good', sample: {files: '*.png'}": "no file matches *.png",
        "run: 'own:good', publish: {topic: t, type: std_msgs/msg/Nope}": "has no type",
        f"service: {{{service}: no-such-program}}": "no-such-program is not found",
        f"service: {{{service}: sh, request: {{dta: input}}}}": "did you mean 'data'",
    }
    lines = [f"  a{number}: {{{keys}}}" for number, keys in enumerate(cases)]
    (tmp_path / "p.yaml").write_text("\n".join(["algorithms:", *lines]))
    done = roboalloc("check", tmp_path / "p.yaml")
    told = dict(
        line.split(": ", 1) for line in done.stdout.splitlines() if re.match(r"a\d+: ", line)
    )
    assert done.returncode == 2
    for number, words in enumerate(cases.values()):
        assert words in told[f"a{number}"]


def test_check_takes_a_file_for_planning():
    done = roboalloc("check", Path(__file__).parents[1] / "cases" / "small_00.yaml")
    assert (done.returncode, "planning only" in done.stdout) == (0, True)
