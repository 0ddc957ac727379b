"""Runtimes without what the machine's own runs cost each other."""

import pytest

from roboalloc_ros.fleet.profiling.crowding import Crowding


@pytest.mark.parametrize(
    ("cores", "alone", "later", "expected"),
    [
        pytest.param(2, (0.1, 0.1), (0.2, 0.1, 3), 0.1, id="four runs on two cores"),
        pytest.param(2, (0.1, 0.1), (0.13, 0.1, 3), 0.1, id="the others left early"),
        pytest.param(2, (0.1, 0.1), (0.4, 0.2, 3), 0.2, id="the work has doubled"),
        pytest.param(2, (0.1, 0.1), (0.3, 0.1, 0), 0.3, id="another program takes the cores"),
        pytest.param(2, (0.1, 0.0), (0.3, 0.0, 5), 0.3, id="a wait has grown"),
        pytest.param(4, (0.1, 0.4), (0.2, 0.4, 1), 0.1, id="two runs of four threads"),
        pytest.param(1, (0.1, 0.1), (0.11, 0.1, 0, 0.1), 0.1, id="the executor takes a tenth"),
        pytest.param(0.5, (0.2, 0.1), (0.6, 0.1, 2), 0.2, id="half a core"),
    ],
)
def test_only_the_fleets_own_crowding_is_taken_out(cores, alone, later, expected):
    crowding = Crowding(cores)
    assert crowding.uncrowded(*alone, 0) == alone[0]
    assert crowding.uncrowded(*later) == pytest.approx(expected)
