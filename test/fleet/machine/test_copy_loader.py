"""A host lets go of what no robot needs, and loads it again when one is back."""

from dataclasses import replace

import pytest
from virtual_fleet import ON_FOG, VirtualFleet

from roboalloc_ros.fleet.wire.messages import Assignment, AssignmentMap

pytestmark = pytest.mark.usefixtures("ros")

FOR_THE_ROBOT = replace(
    ON_FOG, assignments=(*ON_FOG.assignments, Assignment("see", "fog", robots=("robot",)))
)
TWO_ROBOTS = """
machines: {robot: {tier: robot}, other: {tier: robot}, fog: {tier: fog}, spare: {tier: fog}}
algorithms: {see: {run: "m:f"}}
"""


def loaded(fleet):
    return [x for x in ("fog", "spare") if fleet.machines[x].executor.pool.workers_of("see")]


@pytest.mark.parametrize(("state", "kept"), [("none", []), ("robot", []), ("fleet", ["fog"])])
def test_copies_and_standbys_go_with_their_last_robot_and_return_with_it(state, kept):
    fleet = VirtualFleet(f"state: {state}", FOR_THE_ROBOT)
    fleet.clock.run(40)
    before = loaded(fleet)
    fleet.machines["robot"].end(is_killed=True)
    fleet.clock.run(35)
    assert ("fog" in before, loaded(fleet)[:1]) == (True, kept)
    fleet.restart("robot")
    fleet.clock.run(5)
    assert loaded(fleet) == before


def test_a_copy_stays_for_the_robot_that_is_left():
    both = Assignment("see", "fog", robots=("robot", "other"))
    fleet = VirtualFleet(file=TWO_ROBOTS, plan=AssignmentMap(1, assignments=(both,)))
    fleet.clock.run(1)
    fleet.machines["robot"].end(is_killed=True)
    fleet.clock.run(40)
    assert loaded(fleet) == ["fog"]


@pytest.mark.parametrize("is_killed", [True, False])
def test_they_go_under_an_allocator_too(is_killed):
    fleet = VirtualFleet("allowed: [fog, spare]", plan=None)
    fleet.clock.run(30)
    assert loaded(fleet)
    fleet.machines["robot"].end(is_killed)
    fleet.clock.run(40)
    assert loaded(fleet) == []
