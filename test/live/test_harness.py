"""A test's fleet leaves nothing behind for the tests that follow it in the same process."""

import os

from harness import Fleet
from preloads import IDLE


def test_closing_a_fleet_undoes_its_own_variables_and_brings_back_no_other(
    ros, tmp_path, monkeypatch
):
    own = ("ROS_HOME", "ROS_DOMAIN_ID", "ROS_AUTOMATIC_DISCOVERY_RANGE")
    before = [os.environ.get(name) for name in own]
    monkeypatch.setenv("FOR_ONE_TEST", "1")
    fleet = Fleet(tmp_path / "fleet", IDLE)
    monkeypatch.undo()
    fleet.close()
    assert os.environ.get("FOR_ONE_TEST") is None
    assert [os.environ.get(name) for name in own] == before
