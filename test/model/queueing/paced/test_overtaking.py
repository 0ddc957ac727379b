"""Routes of unequal speed, each with every second frame of a 15 Hz camera."""

import pytest
from paced_fleets import first_figures, on_a, two_servers


@pytest.mark.parametrize(
    ("far", "rate", "staleness"),
    [("30 ms", 15, 0.07 + 0.01 + 1 / 30), ("100 ms", 7.5, 0.07 + 1 / 15), ("300 ms", 7.5, 0.1367)],
)
def test_a_slow_route_costs_its_delay_until_it_is_overtaken(far, rate, staleness):
    figures = first_figures(on_a(two_servers("30 ms", far=far), 0.5))
    assert (figures.rate, figures.staleness) == pytest.approx((rate, staleness), rel=0.002)


def test_a_route_that_is_slower_by_one_gap_loses_half_its_results():
    figures = first_figures(on_a(two_servers("30 ms", far="53.33 ms"), 0.5))
    assert figures.rate == pytest.approx(11.25, rel=0.01)
