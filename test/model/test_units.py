import math
import random

import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model import units
from roboalloc_ros.model.units import BANDWIDTH, BYTES, SECONDS


@pytest.mark.parametrize(
    ("quantity", "text", "value"),
    [
        (SECONDS, "4ms", 0.004),
        (SECONDS, "4.1 ms", 0.0041),
        (SECONDS, "4\u00a0ms", 0.004),
        (SECONDS, "250 \u00b5s", 0.00025),
        (SECONDS, "1e-3", 0.001),
        (SECONDS, ".5", 0.5),
        (SECONDS, "010", 10),
        (SECONDS, "2 min", 120),
        (BYTES, "4 GB", 4e9),
        (BYTES, "4 GiB", 4 * 2**30),
        (BYTES, "60KB", 60_000),
        (BYTES, "256 bits", 32),
        (BYTES, "1_000", 1000),
        (BANDWIDTH, "100 Mbps", 12.5e6),
        (BANDWIDTH, "100 mbps", 12.5e6),
        (BANDWIDTH, "40 Mb/s", 5e6),
        (BANDWIDTH, "40 MB/s", 40e6),
        (BANDWIDTH, "unlimited", math.inf),
    ],
)
def test_figures_are_read_exactly(quantity, text, value):
    assert quantity.parse(text) == value


@pytest.mark.parametrize(
    ("quantity", "text", "remedy"),
    [
        (SECONDS, "0,5", "write 0.5$"),
        (BYTES, "1,500 kB", "write 1.500 kB or 1500 kB"),
        (BYTES, "1 500", "write 1500"),
        (BYTES, "1.234,5", "write 1234.5"),
        (BYTES, "4 Mb", "4 MB for bytes or 4 Mbit for bits"),
        (BYTES, "4G", "4 GB for bytes"),
        (BANDWIDTH, "4 MB", "4 MB/s for bytes or 4 Mbit/s for bits"),
        (BYTES, "4 ms", "not a unit of a size"),
        (SECONDS, "4 m", "use us, ms, s"),
        (SECONDS, "-1 ms", "negative"),
        (SECONDS, "nan", "such as 4 ms"),
        (SECONDS, "1e999", "too large"),
        (SECONDS, "9" * 5000, "such as 4 ms"),
    ],
)
def test_doubtful_figures_are_refused_with_a_remedy(quantity, text, remedy):
    with pytest.raises(ProblemError, match=remedy):
        quantity.parse(text)


def test_figures_are_shown_to_three_digits():
    assert [units.format_seconds(s) for s in (0, 0.0041234, 0.99999, 1234.5, 2e-5, math.inf)] == [
        *("0 s", "4.12 ms", "1 s", "1234 s", "20 us", "never")
    ]
    assert [units.format_bytes(b) for b in (0, 140, 999_999, -2.5e6)] == [
        *("0 B", "140 B", "1 MB", "-2.5 MB")
    ]
    assert units.format_bandwidth(5e6) == "40 Mbit/s"
    assert units.format_bandwidth(math.inf) == "unlimited"


@pytest.mark.parametrize("quantity", [SECONDS, BYTES, BANDWIDTH, units.RATE])
def test_exact_text_reads_back_as_the_same_float(quantity):
    draw = random.Random(1)
    for value in (5e-324, *(10 ** draw.uniform(-15, 18) for _ in range(2000))):
        assert quantity.parse(quantity.exact(value)) == value
