"""The real fleet code in virtual time: seeded storms, planted faults, and a robot that is gone."""

import random
from collections import Counter

import pytest

pytest.importorskip("greenlet")

from benchmarks.fleet.simulated import pipelines, play
from benchmarks.fleet.simulated.fleet import ALLOCATOR, SimulatedFleet
from benchmarks.fleet.simulated.story import seeded
from roboalloc_ros import loads

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("ros")]

STORM_SECONDS = 15


@pytest.fixture(scope="module")
def stories():
    return play(range(len(pipelines.FILES)), STORM_SECONDS)


def test_each_pipeline_comes_through_a_storm(stories):
    assert [each["pipeline"] for each in stories] == list(pipelines.FILES)
    assert [each["violations"] for each in stories] == [[]] * len(stories)
    counts = sum((Counter(each["counts"]) for each in stories), Counter())
    happened = ("kills", "partitions", "bad_links", "overloads", "reallocations", "failed_over")
    assert ([each for each in happened if not counts[each]], counts["ok"] > 2000) == ([], True)


def test_states_move_in_the_storms_of_lossless_tasks_and_streams(stories):
    counts = [each["counts"] for each in stories[-2:]]
    assert [(x["states_taken_up"] > 0, x["delivered"] > 500) for x in counts] == [(True, True)] * 2


def test_a_seed_replays_exactly_without_the_seeds_before_it(stories):
    assert play(range(2, 3), STORM_SECONDS) == [stories[2]]


def test_a_planted_fault_is_caught():
    (story,) = play(range(1, 2), STORM_SECONDS, "one copy of the state for all robots")
    assert story["violations"][0].startswith("state is mixed")


@pytest.fixture
def fleet(tmp_path):
    """Formed, with the model on the fog for each robot. Then its allocator dies."""
    text = pipelines.FILES["stateful"].replace("state: robot", "state: robot, allowed: fog")
    with seeded(0):
        fleet = SimulatedFleet(loads(text, live=True), tmp_path, random.Random(0))
        fleet.rates = dict.fromkeys(fleet.rates, 1.0)
        fleet.clock.run(20)
    fleet.end(ALLOCATOR)
    yield fleet
    for name in fleet.machines:
        fleet.end(name)


def test_the_copy_of_a_robot_that_is_gone_is_let_go_and_comes_back_with_it(fleet):
    def copies(after):
        fleet.clock.run(after)
        return len(fleet.machines["fog"].executor.pool.workers_of("model"))

    fleet.rates = dict.fromkeys(fleet.rates, 0.0)
    fleet.end("pi1")
    assert [copies(after=25), copies(after=15)] == [3, 2]
    fleet.start("pi1")
    assert [copies(after=5), copies(after=100)] == [3, 3]


def test_a_robot_that_stops_answers_its_oldest_request_first(fleet, monkeypatch):
    stopped = []

    def note(tag, reply):
        if reply.code == "stopped":
            stopped.append(tag)

    monkeypatch.setattr(fleet.audit, "_judge", note)
    fleet.code.crowding["fog"], fleet.rates["pi3"] = 100, 50
    fleet.clock.run(2)
    fleet.end("pi3", is_killed=False)
    assert len(stopped) > 5
    assert stopped == sorted(stopped)


def test_a_slow_load_and_the_requests_that_it_costs_are_findings(fleet, monkeypatch):
    fog, robot = (fleet.machines[name] for name in ("fog", "pi3"))
    monkeypatch.setitem(pipelines.COSTS, "model", pipelines.Cost(0.025, 100, 50))
    for worker in fog.executor.pool.workers_of("model"):
        worker.kill()
    fleet.clock.run(10)
    (loading,) = fog.executor.notices.findings()
    failed = next(f for f in robot.executor.notices.findings() if f.kind == "request_failed")
    assert loading.message.startswith("model is still loading or on its first run")
    assert "no result within 5 s: still waiting for" in failed.message
