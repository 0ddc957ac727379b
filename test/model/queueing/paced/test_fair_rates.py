"""Max-min fair shares of the time of resources."""

import numpy as np
import pytest

from roboalloc_ros.model.arrays import least_by
from roboalloc_ros.model.queueing.paced.fair_rates import FairRates


def rates(uses, wanted):
    """Each use has its column, its resource of one unit, its seconds and its weight."""
    column, resource, busy, weight = map(np.array, zip(*uses, strict=True))
    fair = FairRates(column, resource, weight * 1.0, np.ones(resource.max() + 1))
    wanted = np.array(wanted, float)
    return np.minimum(least_by(column, fair.most(wanted, busy), len(wanted)), wanted)


def test_users_get_time_by_their_weights_and_leave_what_they_do_not_want():
    uses = [(0, 0, 0.1, 1), (1, 0, 0.1, 1), (2, 0, 0.2, 1), (3, 0, 0.1, 2)]
    assert rates(uses, [2, 30, 30, 30]) == pytest.approx([2, 2, 1, 4])


def test_one_that_is_held_back_elsewhere_leaves_its_share():
    uses = [(0, 0, 0.1, 1), (0, 1, 0.5, 1), (1, 0, 0.1, 1)]
    assert rates(uses, [30, 30]) == pytest.approx([2, 8])


@pytest.mark.parametrize("seed", range(5))
def test_no_resource_is_overloaded(seed):
    busy = np.random.default_rng(seed).choice([0, 0, 0.01, 0.03, 0.1], (20, 6)) + np.eye(20, 6)
    uses = [(*at, busy[at], 1) for at in zip(*np.nonzero(busy), strict=True)]
    assert 0.98 < (rates(uses, [30] * 20) @ busy).max() <= 1 + 1e-9
