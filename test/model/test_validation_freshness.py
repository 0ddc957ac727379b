"""`freshness`, `spread` and `overhead` get the checks and warnings that the older keys have."""

from dataclasses import replace

import pytest
from loaded_problems import camera_fleet, camera_text

from roboalloc_ros import ProblemError, loads
from roboalloc_ros.model.file import load_with_warnings


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"top": "freshness: 20 ms"}, ":3: freshness: "),
        ({"detect": "spread: -1 ms"}, "algorithms.detect.spread"),
        ({"detect": "spread: {fogg: 1 ms}"}, "detect.spread.fogg: unknown machine, type or tier"),
        ({"detect": "spread: {requester: 1 ms}"}, "takes each robot's spread"),
        ({"fog": "overhead: 3 MB"}, "machines.fogA.overhead"),
    ],
)
def test_a_wrong_value_in_a_file_is_refused(keys, told):
    with pytest.raises(ProblemError, match=told):
        loads(camera_text(1, **keys))


def test_wrong_values_from_python_are_refused():
    problem = camera_fleet(1)
    detect, fog = problem.algorithms["detect"], problem.machines["fogA"]
    for changes, told in [
        ({"freshness": "yes"}, "freshness: got a str"),
        ({"freshness": True, "queueing": False}, "freshness: .*remove one of the two"),
        ({"algorithms": {"detect": replace(detect, spread=0.1)}}, "spread: got a float"),
        ({"algorithms": {"detect": replace(detect, spread={"fog": -1})}}, "spread.fog: -1 is neg"),
        ({"machines": {**problem.machines, "fogA": replace(fog, overhead=None)}}, "overhead: None"),
    ]:
        with pytest.raises(ProblemError, match=told):
            replace(problem, **changes)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"detect": "spread: {fog: 5}"}, "spread.fog: a bare 5 means 5 s"),
        ({"detect": "spread: 40"}, "spread: a bare 40 means 40 s"),
        ({"detect": "spread: {clod: 1 ms}"}, "did you mean 'cloud'?"),
        ({"fog": "overhead: 1.5"}, "overhead: a bare 1.5 means 1.5 s"),
    ],
)
def test_a_likely_slip_gets_a_warning(keys, told, tmp_path):
    file = camera_text(1, robot="rate: 10 Hz", **keys).replace("{runtime", "{run: 'a:b', runtime")
    (tmp_path / "fleet.yaml").write_text(file, encoding="utf-8")
    (warning,) = load_with_warnings(tmp_path / "fleet.yaml", live=True)[1]
    assert told in warning
