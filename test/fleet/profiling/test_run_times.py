"""All the work is counted, the figure is steady, and a new speed is followed."""

import random

import pytest

from roboalloc_ros.fleet.profiling.run_times import MeanAndSpread, RunTimes

SHAPES = {
    "bell": (lambda draw: draw.gauss(1, 0.05), 1.0),
    "one in 20 is ten times slower": (
        lambda draw: draw.gauss(1, 0.05) * (10 if draw.random() < 0.05 else 1),
        1.45,
    ),
    "two kinds of input": (lambda draw: draw.gauss(1, 0.05) * draw.choice((1, 3)), 2.0),
}


def means(times, runs):
    found = []
    for seconds in runs:
        times.add(seconds)
        found.append(times.timing().mean)
    return found


def test_rare_slow_runs_count_in_full_in_the_mean_and_the_spread():
    times = RunTimes()
    means(times, ([0.01] * 19 + [0.1]) * 10)
    assert times.timing() == pytest.approx((0.0145, 0.0196), rel=0.002)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_figure_is_steady(shape):
    (run, mean), draw = SHAPES[shape], random.Random(1)
    found = means(RunTimes(), (run(draw) for _ in range(3000)))[1000:]
    assert 0.85 * mean < min(found) <= max(found) < 1.15 * mean


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("factor", [0.25, 1.3, 2])
def test_a_new_speed_is_followed_within_a_few_seconds_of_frames(shape, factor):
    (run, mean), draw, times = SHAPES[shape], random.Random(2), RunTimes()
    means(times, (run(draw) for _ in range(1000)))
    found = means(times, (factor * run(draw) for _ in range(60)))
    assert found[-1] == pytest.approx(factor * mean, rel=0.15)


@pytest.mark.parametrize("before", [3, 30, 1000])
@pytest.mark.parametrize("after", [0.0, 0.01, 1.0])
def test_ten_runs_at_a_new_speed_are_enough(before, after):
    assert means(RunTimes(), [0.1] * before + [after] * 10)[-1] == pytest.approx(after)


@pytest.mark.parametrize("runs", [[3.0, 0.1, 0.1], [0.1] * 5 + [3.0], [0.1] * 200 + [30.0]])
def test_a_lone_hiccup_or_a_cold_start_does_not_count(runs):
    assert means(RunTimes(), runs)[-1] == pytest.approx(0.1)


def test_a_few_runs_on_samples_tell_the_speed_and_leave_the_slow_runs_known():
    times = RunTimes()
    means(times, ([0.01] * 19 + [0.1]) * 50 + [0.012] * 6)
    times.go_by_last(6)
    assert times.timing().mean == pytest.approx(0.012 * 1.45, rel=0.03)


def test_saved_figures_stand_until_there_are_a_few_runs():
    found = means(RunTimes(MeanAndSpread(0.2, 0.1)), [0.1] * 5)
    assert (found[0], found[-1]) == pytest.approx((0.2, 0.1))
