import math

import numpy as np
import pytest
from task_problems import three_tasks

from roboalloc_ros.model.costs.fleet_time import FleetTime, fleet_time_of


def test_with_one_task_it_is_the_norm_of_the_response_times():
    assert FleetTime([2], [1.0]).of([0.3, 0.4]) == math.hypot(0.3, 0.4)


def test_a_percent_of_a_quick_task_counts_as_much_as_one_of_a_slow_task():
    time = FleetTime([1, 1], [0.5, 0.5])
    assert time.of([0.030, 0.9]) == pytest.approx(time.of([0.015, 1.8]), rel=2e-3)


def test_a_step_in_priority_counts_ten_times_whatever_its_size():
    for keys in ("priority: 1", "priority: 500"):
        importance = fleet_time_of(three_tasks(obstacles=keys)).importance
        assert sorted(importance) == pytest.approx([1 / 12, 1 / 12, 10 / 12])


def test_the_weights_give_t_and_its_slope():
    time, times = FleetTime([2, 1], [0.9, 0.1]), np.array([0.05, 0.08, 2.0])
    weights = time.weights(times)
    assert math.hypot(*weights * times) == pytest.approx(time.of(times))
    assert time.of_squares(time.sums(times**2)) == pytest.approx(time.of(times))
    for step in np.diag(times * 0.01):
        gain = math.hypot(*weights * (times + step)) - time.of(times)
        assert gain == pytest.approx(time.of(times + step) - time.of(times), rel=0.02)
