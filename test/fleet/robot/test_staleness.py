"""The age of the newest result, averaged over time."""

import pytest

from roboalloc_ros.fleet.robot.staleness import StalenessMeter


def staleness(results, now):
    clock = [0.0]
    meter = StalenessMeter(lambda: clock[0])
    for clock[0], age in results:
        meter.note_result(age)
    clock[0] = now
    return meter.seconds()


@pytest.mark.parametrize("rate", [0.2, 7.5, 30])
@pytest.mark.parametrize("phase", [0.0, 0.9])
def test_even_results_are_half_a_gap_staler_than_they_are_old(rate, phase):
    results = [(n / rate, 0.16) for n in range(200)]
    assert staleness(results, (199 + phase) / rate) == pytest.approx(0.16 + 0.5 / rate)


def test_results_in_bunches_count_by_their_long_gaps():
    results = [(n + late, 0.0) for n in range(10) for late in (0.0, 0.001)]
    assert staleness(results, 9.001) == pytest.approx(0.5, rel=0.01)


def test_it_grows_while_no_result_comes():
    results = [(n / 10, 0.05) for n in range(100)]
    assert staleness(results, 11) < 0.3 < 4 < staleness(results, 21)


def test_an_older_result_makes_nothing_staler():
    assert staleness([(0, 0.0), (1, 5.0), (2, 0.0)], 2) == pytest.approx(1.0)


def test_before_a_result_it_is_not_measured():
    assert staleness([], 5) is None
