"""The keys for a fleet under load."""

import pytest
from loaded_problems import all_on, camera_fleet, camera_text

from roboalloc_ros import ProblemError, dumps, loads
from roboalloc_ros.model.file import digest

IN_FORCE = "plan: {detect: fogA}\nroutes: {r1: {detect: cloud}}\nstaffing: {detect: {fogA: 2}}"


def test_they_read_back_as_they_were_written():
    keys = {
        "robot": "rate: 10 Hz, in_flight: AUTO, background: 1 GB",
        "fog": "cores: 0.5, bandwidth: unlimited",
        "detect": "workers: auto, state: None, cpu: {fog: 3 ms}",
    }
    problem = camera_fleet(**keys, top=f"max_load: unlimited\n{IN_FORCE}")
    assert loads(dumps(problem)) == problem
    assert (problem.machines["r1"].in_flight, problem.algorithms["detect"].state) == (
        "auto",
        "none",
    )
    assert digest(problem) == digest(camera_fleet(**keys, top="max_load: unlimited"))


def test_queueing_is_written_out_only_if_it_was_given():
    texts = [camera_text().replace("queueing: true", line) for line in ("", "queueing: false")]
    assert ["queueing" in dumps(loads(text)) for text in texts] == [False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"detect": "workers: many"}, "write such as 1 or 2, or auto"),
        ({"detect": "state: robots"}, "did you mean 'robot'"),
        ({"detect": "cpu: {fgo: 1 ms}"}, "did you mean 'fog'"),
        ({"detect": "state: fleet, allowed: requester"}, "allows one; name a machine"),
        ({"robot": "in_flight: 0"}, "out of range"),
        ({"fog": "in_flight: 2"}, "only a robot makes requests"),
        ({"fog": "cores: 0"}, "too small"),
        ({"fog": "cpus: 2"}, "did you mean 'cores'"),
        ({"top": "routes: {r1: {detcet: fogA}}"}, "did you mean 'detect'"),
    ],
)
def test_a_wrong_value_gets_the_remedy(keys, message):
    with pytest.raises(ProblemError, match=message):
        camera_fleet(**keys)


def test_a_live_file_cannot_have_state_in_several_workers():
    with pytest.raises(ProblemError, match="one worker holds the state"):
        loads(camera_text(detect="run: 'a:B', state: robot, workers: 2"), live=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (camera_text(detect="state: fleet"), "give it one host"),
        (camera_text(detect="allowed: fog"), "'allowed' does not admit it"),
        (camera_text().replace("queueing: true", ""), "only with 'queueing: true'"),
    ],
)
def test_routes_are_held_to_the_rules(text, message):
    with pytest.raises(ProblemError, match=message):
        all_on(loads(text), "fogA", routes={"r1": {"detect": "cloud"}})
