import pytest

from roboalloc_ros.solver.under_load.deals import STEPS, rounded


@pytest.mark.parametrize("count", [2, 7, 8, 13, 17])
def test_equal_shares_stay_within_a_step_of_each_other(count):
    shares = [share for _, share in rounded(((host,), 1.0) for host in range(count))]
    assert (len(shares), sum(shares)) == (count, pytest.approx(1))
    assert max(shares) - min(shares) < 1.01 / STEPS


def test_a_route_is_listed_once_and_only_with_enough_frames():
    assert rounded([((1,), 0.5), ((2,), 0.02), ((1,), 0.48)]) == (((1,), 1.0),)
