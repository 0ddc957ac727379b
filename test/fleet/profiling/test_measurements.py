"""A hosted node's silence is not measured as runtime."""

import pytest
from hosted import node_keys

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.profiling.measurements import Measurements
from roboalloc_ros.fleet.workers.jobs import Outcome
from roboalloc_ros.fleet.workers.stages import Recipe

ANSWER = Outcome("ok", blobs=[b"x"], run_seconds=0.03)
SILENCE = Outcome("ok", blobs=[b"x"], run_seconds=0.51, idle_seconds=0.5, silent=True)


@pytest.mark.parametrize(
    ("outcomes", "seconds"), [([ANSWER, *[SILENCE] * 4] * 5, 0.03), ([SILENCE] * 5, 0.01)]
)
def test_silent_frames_are_timed_only_for_want_of_others_and_without_the_wait(outcomes, seconds):
    problem = loads(f"algorithms: {{see: {{{node_keys('Plain')}}}}}", live=True)
    recipes = {"see": Recipe(problem.algorithms["see"])}
    measurements = Measurements(identify(problem, MachineSettings(machine="pi")), 2, recipes)
    for outcome in outcomes:
        measurements.add_run("see", 0.0, outcome, 1)
    assert measurements.profiles()[0].runtime_seconds == pytest.approx(seconds)
