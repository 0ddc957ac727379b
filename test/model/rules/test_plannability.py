"""What planning needs beyond a sound structure."""

import pytest

from roboalloc_ros import Algorithm, Machine, Problem, ProblemError


def test_a_tier_near_a_standard_one_is_a_slip_only_if_nothing_names_it():
    machines = {"r": Machine("r", "robot"), "x": Machine("x", "clouds")}
    Problem({"a": Algorithm("a", runtime={"clouds": 1})}, machines).check_plannable()
    with pytest.raises(ProblemError, match="did you mean 'cloud'"):
        Problem({"a": Algorithm("a", runtime={"robot": 1})}, machines).check_plannable()
