"""No copy of code with state starts beside one that serves, or that is still ending."""

import pytest
from counting_fleet import CountingFleet, function

from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.workers import jobs
from roboalloc_ros.fleet.workers.jobs import Job

pytestmark = pytest.mark.usefixtures("ros")


def try_on_a_sample(fleet):
    outcomes, sample = [], [codec.encode({"data": 0})]
    fleet.machines["fog"].executor.pool.submit(Job("see", jobs.RUN, sample, outcomes.append))
    return outcomes


@pytest.mark.parametrize(("state", "code"), [("robot", replies.STOPPED), ("none", replies.OK)])
def test_profiling_starts_no_copy_beside_one_with_state(state, code):
    fleet = CountingFleet(function(f"state: {state}")).count(10, 1)
    fleet.clock.run(1)
    outcomes = try_on_a_sample(fleet)
    fleet.clock.run(1)
    assert [each.code for each in outcomes] == [code]
    assert len(fleet.machines["fog"].executor.pool.workers_of("see")) == 1


def test_a_copy_that_is_profiled_ends_before_one_that_serves_starts():
    fleet = CountingFleet(function("state: robot, params: {map: '{state_folder}'}"))
    fleet.seconds["fog"], pool = 5, fleet.machines["fog"].executor.pool
    outcomes = try_on_a_sample(fleet)
    fleet.clock.run(1)
    (trial,), fleet.seconds["fog"] = pool.workers_of("see"), 0.01
    fleet.count(10, 1).clock.run(2, until=lambda: set(pool.workers_of("see")) - {trial})
    (serving,) = pool.workers_of("see")
    assert (trial.gone.is_set(), outcomes[0].code) == (True, replies.STOPPED)
    assert trial.recipe.state_folder != serving.recipe.state_folder
    fleet.clock.run(2)
    assert fleet.known == list(range(1, 11))
