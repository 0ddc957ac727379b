"""The formula for waits, beside queueing theory's exact answers."""

import math

import numpy as np
import pytest

from roboalloc_ros.model.queueing.waiting import half_runs_waited


def waited(others, each, workers=1):
    return float(half_runs_waited(*np.array([[others * each], [others], [workers]], float))[0])


@pytest.mark.parametrize("cameras", [2, 3, 6, 20, 100])
@pytest.mark.parametrize("load", [0.3, 0.7, 0.9, 1.0])
def test_one_worker_follows_the_exact_mean_of_n_d_d_1(cameras, load):
    exact = sum(math.perm(cameras - 1, k) * (load / cameras) ** k for k in range(1, cameras))
    assert waited(cameras - 1, load / cameras) == pytest.approx(exact, rel=0.09, abs=0.011)


def test_no_one_waits_where_each_camera_has_a_worker():
    assert waited(3, 0.9, workers=4) == 0 < waited(4, 0.7, workers=4)
