"""What is still done for a large fleet once the time is up. Work is counted, not timed."""

from unittest import mock

import pytest
from loaded_problems import camera_fleet

from roboalloc_ros import ProblemError, evaluate, solve
from roboalloc_ros.model.queueing import evaluation, tables
from roboalloc_ros.model.queueing.scoring import Scorer
from roboalloc_ros.solver.under_load import standing
from roboalloc_ros.solver.under_load.choices import Choices


def counting(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def test_one_large_plan_is_made_and_scored_once(monkeypatch):
    monkeypatch.setattr(standing, "_CELLS_FOR_ONE_ALONE", 1)
    with counting(Scorer, "score") as score, counting(Choices, "mended") as mended:
        result = solve(camera_fleet(), time_limit=0)
    assert [len(call.args[1]) for call in score.call_args_list] == [1]
    assert mended.call_count == 1  # the plan that was next in turn
    again = evaluate(camera_fleet(), result.assignment, routes=result.routes)
    assert (result.status, result.tasks, result.loads) == ("feasible", again.tasks, again.loads)


@pytest.mark.parametrize("host", ["requester", "fogA"])
def test_the_percentile_is_worked_out_once_for_robots_that_are_alike(host):
    with counting(evaluation, "scatter_of_runs") as scatter:
        evaluate(camera_fleet(), {"detect": host}, routes={"r2": {"detect": "cloud"}})
    assert scatter.call_count == 2


def test_robots_of_different_speeds_do_not_share_one():
    problem = camera_fleet(robot="rate: 1", runtime="{robot: 100 ms, r2: 200 ms}")
    got = evaluate(problem, {"detect": "requester"}).tasks["detect"]
    assert got["r2"].p95 == pytest.approx(2 * got["r1"].p95)


def test_a_plan_too_large_to_hold_is_refused(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS", 5)
    with pytest.raises(ProblemError, match="the 6 tasks of all robots is above the limit of 5"):
        solve(camera_fleet())
