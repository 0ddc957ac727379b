"""A fleet that is upgraded goes on with the map, pins and objective that a release saved."""

import json
import os
import shutil

import pytest
from harness import PATIENCE, hosts_in, roboalloc, until
from live_interface import ROBOT, SERVER
from releases import losses, recorded

from roboalloc_ros import load, loads


@pytest.fixture
def fleet(new_fleet, release):
    fleet = new_fleet(release / "fleet.yaml")
    state = fleet.folder / f"ros/roboalloc/domain_{os.environ['ROS_DOMAIN_ID']}"
    shutil.copytree(release / "state", state)
    yield fleet
    assert list(state.rglob("*.damaged-*")) == []


def printed(*words):
    done = roboalloc(*words, "--timeout", PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_machines_follow_their_saved_map_with_no_allocator(release, fleet):
    saved = recorded(release, "state/roboalloc/machines/pi_01")["map"]
    planned = {entry["algorithm"]: entry["host"] for entry in saved["assignments"]}
    planned = {name: host.replace("requester", ROBOT) for name, host in planned.items()}
    assert planned["first"] == SERVER
    fleet.start_machine(ROBOT)
    fleet.start_machine(SERVER)

    def answer_as_planned():
        # Until the robot has found the server, it serves itself.
        answer = fleet.client(ROBOT).run({"first": 7})
        return hosts_in(answer) == planned and answer

    answer = until(answer_as_planned, "an answer by the saved map")
    assert (answer.epoch, answer.results) == (saved["epoch"], {"second": 7})


def test_the_allocator_keeps_its_map_history_pins_and_objective(release, fleet):
    saved = recorded(release, "state/roboalloc/allocator")
    fleet.start_allocator(automatic=False)
    status = json.loads(printed("status", "--json"))
    kept = {key: saved[key] for key in ("map", "history", "objective")}
    assert losses({**kept, "digest": saved["map"]["digest"]}, status) == []
    assert loads(printed("snapshot")) == load(release / "problems/snapshot.yaml")

    fleet.start_machine(ROBOT)
    fleet.start_machine(SERVER)
    printed("status", "--wait")
    plan = json.loads(printed("reallocate", "--json"))["map"]
    pins = [
        {"algorithm": e["algorithm"], "host": e["host"]} for e in plan["assignments"] if e["pinned"]
    ]
    assert pins == saved["pins"] != []
    assert (plan["objective"], plan["epoch"]) == (saved["objective"], saved["epoch"] + 1)
