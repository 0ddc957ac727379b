"""The reference plan, which gives `balanced` its scale."""

import math
from dataclasses import replace

import pytest
from round_figures import ON_FOG, fleet

from roboalloc_ros.model.costs.objectives import reference_plan
from roboalloc_ros.model.evaluation import evaluate, reference_scale
from roboalloc_ros.model.file import loads


def test_the_reference_goes_outermost_among_hosts_that_can_be_reached():
    assert reference_plan(fleet()) == {"see": "cloud", "left": "cloud", "right": "fog"}
    assert evaluate(fleet(), reference_plan(fleet())).value == pytest.approx(math.sqrt(2))
    assert reference_plan(replace(fleet(), links=fleet().links[:4])) == ON_FOG
    assert reference_scale(fleet(cloud={"slots": 1, "memory": 1})) == reference_scale(fleet())


def test_a_scale_of_zero_counts_as_one_second_and_one_megabyte():
    idle = loads("{machines: {r: {tier: robot}}, algorithms: {a: {runtime: {robot: 0}}}}")
    assert reference_scale(idle) == (1, 1e6)
