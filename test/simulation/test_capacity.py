"""How many robots the servers carry."""

import pytest
from loaded_problems import camera_fleet

from roboalloc_ros import ProblemError, capacity, loads
from roboalloc_ros.simulation import summary
from roboalloc_ros.views.load_tables import capacity_view
from roboalloc_ros.views.text import rendered


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(summary, "_USUAL_REQUESTS", 300)


@pytest.mark.parametrize("robots", [1, 9])
def test_it_is_found_from_a_smaller_and_from_a_larger_fleet(robots):
    """Each fog has time for the frames of two robots."""
    found = capacity(camera_fleet(robots, runtime="{fog: 42 ms}"), 0.2, time_limit=None)
    assert (found.robots, len(found.carried.robots)) == (4, max(robots, 4))
    assert "of its frames" in found.shortfall
    assert found.beyond.loads[0].is_full


def test_the_deadline_is_for_the_95th_percentile():
    problem = camera_fleet(1, "rate: 10, deadline: 60 ms", runtime="{fog: 42 ms}")
    found = capacity(problem, time_limit=None)
    assert (found.robots, found.shortfall[:19]) == (2, "the 95th percentile")
    assert capacity(problem, 0.03, time_limit=None).robots == 0


@pytest.mark.parametrize(
    ("robot", "message"), [("", "no robot has a 'rate'"), ("rate: 1", "no 'deadline'")]
)
def test_what_is_missing_is_named(robot, message):
    with pytest.raises(ProblemError, match=message):
        capacity(camera_fleet(robot=robot))


@pytest.mark.parametrize(
    ("stop_at", "robots", "said"), [(1, 0, "It stopped"), (4, 2, "at least 2")]
)
def test_a_trial_that_is_stopped_counts_neither_way(stop_at, robots, said):
    problem, tried = camera_fleet(1, runtime="{fog: 42 ms}"), []
    found = capacity(
        problem, 0.2, time_limit=None, trying=tried.append, should_stop=lambda: stop_at in tried
    )
    assert (found.robots, found.beyond) == (robots, None)
    assert said in rendered(capacity_view(found))


@pytest.mark.parametrize("key", ["freshness", "queueing"])
def test_a_far_tracker_with_state_has_several_frames_in_flight(key):
    """With one at a time, no robot would get even half of its frames."""
    problem = loads(f"""
        {key}: true
        machines:
          pi: {{tier: robot, rate: 30 Hz, in_flight: auto}}
          fog: {{tier: fog, cores: 1}}
        links: [{{between: [pi, fog], latency: 30 ms}}]
        algorithms: {{track: {{runtime: {{fog: 13 ms}}, state: robot}}}}
    """)
    assert capacity(problem, 0.15, time_limit=None).robots == 2
