"""The tutorial and the starter project, typed as a newcomer would."""

import os
import re
import sys
from pathlib import Path

import pytest
from harness import PATIENCE
from paths import ROOT

from roboalloc_ros.launching.processes import Process

TUTORIAL = ROOT / "docs" / "tutorial.md"


@pytest.fixture
def shell(new_fleet, monkeypatch):
    fleet = new_fleet("")
    (fleet.folder / "empty").mkdir()
    monkeypatch.chdir(fleet.folder / "empty")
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
    for words in (
        "/image: input",
        "find: ok",
        "target at x",
        "cloud (pinned)",
        "Heard in /roboalloc: the allocator, cloud, fog, pi1",
        # Whether the plan is also proven depends on the times that were measured.
        "staleness T = ",
        "wrote report.html",
    ):
        assert words in output
    for task in ("steering", "captions"):
        assert re.search(rf"^{task} +pi1 +\S+ of \d", output, re.MULTILINE)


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
