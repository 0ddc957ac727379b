"""The 95th percentile beside that of drawn runtimes."""

from dataclasses import replace

import numpy as np
import pytest
from paced_fleets import first_figures, on_a, two_servers

from roboalloc_ros.model.spread import STEADY_SHARE, gamma_of


@pytest.mark.parametrize("options", [{}, {"freshness": None}])
@pytest.mark.parametrize("spread", [0.05, 0.3, 1.35])
def test_of_a_chain_of_two_runs(spread, options):
    track = f"  track: {{after: see, runtime: 2 ms, spread: {2 * spread} ms}}"
    problem = replace(two_servers("4 ms", see=f"spread: {4 * spread} ms", more=track), **options)
    draws = STEADY_SHARE + np.random.default_rng(0).gamma(*gamma_of(spread), (100_000, 2))
    figures = first_figures(on_a(problem))
    assert figures.p95 - 0.04 == pytest.approx(np.percentile(draws @ [0.004, 0.002], 95), rel=0.05)


def test_a_slow_route_counts_once_it_has_a_twentieth_of_the_frames():
    problem = two_servers("10 ms", see="spread: 0", far="40 ms")
    percentiles = [first_figures(on_a(problem, share)).p95 for share in (0.97, 0.9)]
    assert percentiles == pytest.approx([0.05, 0.09])


def test_a_wait_that_stands_does_not_vary():
    figures = first_figures(on_a(two_servers("120 ms", robot="in_flight: 3")))
    assert (figures.response_time, figures.p95) == pytest.approx((0.36, 0.37), rel=0.02)
