"""A machine's own settings must agree with the problem file."""

import pytest

from roboalloc_ros import ProblemError, loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings

PROBLEM = "{machines: {fog: {tier: fog}}, algorithms: {a: {run: 'm:a'}}}"


def test_a_tier_that_contradicts_the_file_is_refused():
    with pytest.raises(ProblemError, match="gives fog the tier 'fog', not 'cloud'"):
        identify(loads(PROBLEM, live=True), MachineSettings(machine="fog", tier="cloud"))
