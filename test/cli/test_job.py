"""How a verb's time limit is shared out, by a clock that the test moves."""

import pytest
from tied_fogs import two_fogs

from roboalloc_ros.cli import job
from roboalloc_ros.cli.progress import ProgressLine
from roboalloc_ros.solver import Result


def after_reading(seconds, limit, monkeypatch):
    now = [0.0]

    def read(path):
        now[0] += seconds
        return two_fogs(), []

    monkeypatch.setattr(job, "load_with_warnings", read)
    begun = job.PlanningJob(ProgressLine("", lambda: now[0]), limit, as_json=False)
    begun.load("fleet.yaml")
    return begun, now


def test_the_limit_covers_reading_and_every_later_step(monkeypatch, capsys):
    begun, now = after_reading(2, 10, monkeypatch)
    assert (begun.time_left(), begun.time_left(0.5), capsys.readouterr().err) == (8, 4, "")
    now[0] = 11
    assert begun.time_left() == 0
    assert after_reading(2, None, monkeypatch)[0].time_left() is None


def test_slow_reading_is_named_and_leaves_the_search_a_moment(monkeypatch, capsys):
    assert after_reading(7, 5, monkeypatch)[0].time_left() == 1
    assert capsys.readouterr().err == "note: reading the file took 7 s, and the time limit is 5 s\n"


@pytest.mark.parametrize(
    ("first", "status", "limits"),
    [(2, "unknown", [2, 8]), (2, "infeasible", [2]), (5, "unknown", [5])],
)
def test_a_solve_with_no_plan_gets_the_time_that_is_left(first, status, limits, monkeypatch):
    (begun, now), given = after_reading(0, 10, monkeypatch), []

    def solve(problem, time_limit, **options):
        given.append(time_limit)
        now[0] += time_limit
        return Result(status, "time")

    monkeypatch.setattr(job, "solve", solve)
    begun.solve(two_fogs(), None, first)
    assert given == limits


@pytest.mark.parametrize(("seconds", "is_told"), [(3.2, False), (9, True)])
def test_a_solve_that_runs_far_over_its_limit_says_why(seconds, is_told, monkeypatch, capsys):
    begun, now = after_reading(0, 3, monkeypatch)

    def solve(problem, **options):
        now[0] += seconds
        return Result("feasible", "time")

    monkeypatch.setattr(job, "solve", solve)
    begun.solve(two_fogs(), None, 3)
    assert ("cannot cut short the scoring" in capsys.readouterr().err) == is_told
