"""With no plan, the reason names the limits that conflict."""

from dataclasses import replace

import pytest
from tied_fogs import TWO_FOGS, two_fogs

from roboalloc_ros.model.file import loads
from roboalloc_ros.solver import solve


@pytest.mark.parametrize(
    ("changes", "pins", "named", "unnamed"),
    [
        ({"r": {"deadline": 4, "memory": 99}}, {}, ["deadline of r (4 s)", "least 5 s"], "memory"),
        ({"r": {"reserved": 9, "memory": 5}}, {}, ["memory of r (5 B)", "least 9 B"], "fog"),
        (
            {"r": {"deadline": 8, "memory": 500}, "fog1": {"memory": 60}, "fog2": {"memory": 60}},
            {},
            ["deadline of r", "memory of fog1", "memory of fog2"],
            "memory of r",
        ),
        (
            {"r": {"rate": 1, "deadline": 99}, "fog1": {"slots": 1}},
            {"a": "fog1", "b": "r"},
            ["load on fog1", "pin of a to fog1"],
            "pin of b",
        ),
    ],
)
def test_the_reason_names_just_the_limits_that_conflict(changes, pins, named, unnamed):
    result = solve(two_fogs(**changes), pins=pins)
    assert result.status == "infeasible"
    assert all(words in result.reason for words in named)
    assert unnamed not in result.reason


def test_the_reason_names_a_missing_route():
    problem = loads(TWO_FOGS.replace("robot: 9, ", ""))
    assert "leads from r to fog1 and back" in solve(replace(problem, links=())).reason
