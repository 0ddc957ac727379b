"""Fast DDS can deadlock when a peer's writer goes just as it is being acknowledged."""

import pytest
from harness import PATIENCE, until
from preloads import FINDER, IDLE, build

from roboalloc_ros.fleet.base.liveness import is_running


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    return build("leaving", tmp_path_factory.mktemp("watched"))


def test_a_starting_machine_has_no_participant_that_leaves(
    on_fast_dds, new_fleet, watched, monkeypatch
):
    monkeypatch.setenv("LD_PRELOAD", watched)
    assert new_fleet(IDLE).start().log("pi1").count("a participant starts") == 1


def test_nothing_asks_to_be_acknowledged_as_it_leaves(on_fast_dds, new_fleet, watched, monkeypatch):
    """A hosted node and its worker write to their machine's log."""
    monkeypatch.setenv("LD_PRELOAD", watched)
    fleet = new_fleet(FINDER).start()
    assert fleet.client("pi1").run().results == {"find": 1.0}
    fleet.supervisor.stop()
    for label in ("pi1", "allocator"):
        assert "news of the graph" in fleet.log(label)
        assert "to be acknowledged" not in fleet.log(label)


def test_a_signal_ends_a_process_whose_middleware_is_stuck(new_fleet, watched, monkeypatch):
    fleet = new_fleet(IDLE)
    stuck = fleet.folder / "stuck"
    monkeypatch.setenv("LD_PRELOAD", watched)
    monkeypatch.setenv("STUCK", str(stuck))
    fleet.start()
    stuck.touch()
    for label in ("pi1", "allocator"):
        family, process = fleet.family(label), fleet.supervisor.running[label]
        process.terminate()
        assert process.wait(PATIENCE) == 0
        until(lambda family=family: not any(map(is_running, family)), "the end of its children")
    assert "the middleware is stuck" in fleet.log("pi1") + fleet.log("allocator")
