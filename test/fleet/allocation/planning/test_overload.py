"""Overload leaves no fleet without a map."""

import math

import pytest
from loaded_problems import camera_fleet
from stream_problems import listener, stream, streaming

from roboalloc_ros import solve
from roboalloc_ros.fleet.allocation.planning.overload import best_effort, loses_messages
from roboalloc_ros.model.robot_tasks import task_of


@pytest.mark.parametrize(
    ("keys", "broken"),
    [({"robot": "rate: 10, deadline: 100 ms"}, "deadline"), ({"fog": "slots: 1"}, "max_load")],
)
def test_limits_on_time_and_load_give_way_and_the_reason_is_kept(keys, broken):
    attempt = best_effort(camera_fleet(**keys, runtime="{fogA: 45 ms}"), solve)
    assert (attempt.result.status, min(attempt.result.rates.values()) > 3) == ("feasible", True)
    assert broken in attempt.waived and "the worker of detect on fogA" in attempt.waived


@pytest.mark.parametrize("keys", [{"fog": "memory: 1 MB"}, {"robot": "deadline: 1 ms"}])
def test_memory_that_fits_no_request_never_gives_way_nor_does_an_idle_fleets_deadline(keys):
    problem = camera_fleet(**keys, runtime="{fogA: 45 ms}", detect="resident: 2 MB")
    assert best_effort(problem, solve).result.status == "infeasible"


@pytest.mark.parametrize(("runtime", "is_lost"), [("5 ms", False), ("10 ms", True)])
def test_a_deadline_gives_way_before_a_message_is_lost(runtime, is_lost):
    slam = listener(f"runtime: {{robot: 50 ms, fog: {runtime}}}")
    problem = streaming(slam, top="tasks: {see: {algorithms: see, deadline: 1 ms}}")
    attempt = best_effort(problem, solve)
    assert (attempt.result.feasible, attempt.result.routes["pi1"]["slam"]) == (True, "fog")
    assert loses_messages(problem, attempt.result) == is_lost
    assert (task_of(attempt.problem, "pi1", "slam").loses_after == math.inf) == is_lost


def test_a_task_that_no_host_keeps_up_with_costs_no_other_its_deadline():
    top = "objective: memory\ntasks: {see: {algorithms: see, deadline: 100 ms}}"
    attempt = best_effort(streaming(stream("runtime: 50 ms"), top=top), solve)
    assert "slam of pi1 keeps up with only 20 of its 110 messages a second" in attempt.waived
    assert attempt.result.tasks["see"]["pi1"].deadline == 0.1
