"""Settings take figures as users type them."""

import math

import pytest

from roboalloc_ros import ProblemError
from roboalloc_ros.fleet.base.settings import MachineSettings


def test_settings_take_whole_numbers_and_text_for_figures():
    settings = MachineSettings(failover_after=2, max_queue=3.0, probe_budget="1e3")
    assert list(
        map(repr, (settings.failover_after, settings.max_queue, settings.probe_budget))
    ) == ["2.0", "3", "1000.0"]
    for wrong in (math.nan, -1, "soon", []):
        with pytest.raises(ProblemError, match="failover_after"):
            MachineSettings(failover_after=wrong)
