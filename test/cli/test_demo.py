import json
import os
import subprocess
import sys
import uuid

import psutil
import pytest
from harness import PATIENCE, roboalloc, until
from releases import RELEASES, fields_of, losses, recorded

from roboalloc_ros.fleet.base.liveness import is_running


def marked(mark):
    """The running processes that inherited this mark."""
    everyone = psutil.process_iter(["environ"])
    return [
        p for p in everyone if (p.info["environ"] or {}).get("DEMO_MARK") == mark and is_running(p)
    ]


def lost_fields(outcome, kind):
    released = (recorded(release, "demo")[kind] for release in RELEASES)
    return [loss for fields in released for loss in losses(fields, fields_of(outcome))]


@pytest.fixture
def mark(ros, monkeypatch):
    monkeypatch.setenv("DEMO_MARK", uuid.uuid4().hex)
    return os.environ["DEMO_MARK"]


def test_the_demo_serves_compares_moves_the_plan_and_leaves_nothing(mark):
    done = roboalloc("demo", "--requests", 5, "--json", timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)
    assert (outcome["requests"], outcome["answered"], outcome["correct"]) == (5, 5, 5)
    assert len(outcome["assignment"]) == 7
    assert outcome["after_worse_link"]["assignment"] != outcome["assignment"]
    assert set(outcome["all_on_robot"]["assignment"].values()) == {"requester"}
    for trial in (outcome, outcome["all_on_robot"], outcome["all_on_cloud"]):
        assert min(trial["predicted_seconds"], trial["measured_seconds"]) > 0
    single, spread = outcome["streaming"]["best_single_host"], outcome["streaming"]["plan"]
    hosts = [{route["detect"] for route in each["routes"].values()} for each in (single, spread)]
    assert len(hosts[0]) == 1 < len(hosts[1])
    assert single["results_a_second"] > 0 and spread["results_a_second"] > 0
    quick, slow = (outcome["tasks"][task]["rover"] for task in ("obstacles", "captions"))
    assert quick["answered"] > 2 * slow["answered"] > 0
    assert (quick["priority"], slow["route"]) == (1, {"caption": "fog"})
    assert lost_fields(outcome, "plain") == []
    assert "EMULATION" in done.stderr
    assert marked(mark) == []


def test_the_demo_survives_the_death_of_the_fog(mark):
    done = roboalloc("demo", "--fail", "fog", "--requests", 6, "--json", timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)
    assert (outcome["failed"], outcome["answered"], outcome["correct"]) == ("fog", 6, 6)
    assert "fog" not in outcome["assignment_after"].values()
    assert outcome["recovery_seconds"] > 0
    assert lost_fields(outcome, "fail") == []
    assert marked(mark) == []


def test_a_killed_demo_leaves_nothing(mark):
    command = [sys.executable, "-m", "roboalloc_ros", "demo"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as demo:
        until(lambda: len(marked(mark)) > 12, "the workers' start")
        demo.kill()
    until(lambda: not marked(mark), "the end of its processes")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fail", "fogg"], "did you mean 'fog'"),
        (["--requests", "0"], "give 1 or more"),
        (["--photos", "nowhere"], "holds 0 photos"),
    ],
)
def test_bad_flags_are_explained(ros, words, message):
    done = roboalloc("demo", *words)
    assert done.returncode == 2
    assert message in done.stderr
