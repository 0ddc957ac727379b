"""Each figure is measured, declared or guessed, and says which."""

from dataclasses import replace

import pytest
from made_up_profiles import FILE, assembled, link, profile

from roboalloc_ros import dumps, loads, solve
from roboalloc_ros.fleet.allocation.assembly.measured_problem import assemble, pinned
from roboalloc_ros.fleet.wire.documents import MachineDocument
from roboalloc_ros.fleet.wire.load import MachineLoad
from roboalloc_ros.fleet.wire.messages import LinkProfile

UNTRIED = [profile("robot1", state="unmeasured"), profile("fog", 0.004)]


def test_a_snapshot_says_where_each_figure_comes_from():
    profiles = [*UNTRIED, profile("cloud", state="unmeasured"), profile("fog2", state="unable")]
    links = [link("robot1", x) for x in ("fog", "fog2", "cloud")]
    links.append(LinkProfile("fog", "cloud", up=False))
    asking = [MachineLoad("robot1", "", demand_rate=10)]
    problem = assembled(profiles, links, "runtime: {cloud: 9 ms}", machine_loads=asking).problem
    known = loads(dumps(problem)).provenance
    assert known.runtime == {
        "a": {"robot1": "guessed", "fog": "measured", "cloud": "declared", "fog2": "infinite"}
    }
    assert (known.sizes, known.memory) == ({"a": "measured"}, {"a": "guessed"})
    assert known.rates == {"a": {"robot1": "measured"}}
    assert [known.of_link("fog", x) for x in ("robot1", "cloud")] == ["measured", "infinite"]


def test_a_machine_that_fails_on_a_sample_gets_the_work_last_if_another_has_run_it():
    cloud = profile("cloud", state="unmeasured")
    failed = replace(cloud.algorithms[0], why="it failed on its sample input: it raised")
    profiles = [*UNTRIED, replace(cloud, algorithms=(failed,))]
    links = [link("robot1", x) for x in ("fog", "cloud")]
    assert assembled(profiles, links).problem.algorithms["a"].runtime["cloud"] > 5


def test_a_guess_stays_one_when_a_snapshot_is_run():
    snapshot = loads(dumps(assembled(UNTRIED).problem), live=True)
    again = assemble(snapshot, {each.machine: each for each in UNTRIED}, [link("robot1", "fog")])
    assert again.problem.provenance.runtime["a"]["robot1"] == "guessed"


@pytest.mark.parametrize(
    ("pins", "own"), [({"a": "requester"}, ""), ({}, "pins: {a: requester}")], ids=["all", "own"]
)
def test_work_that_is_pinned_to_an_untried_robot_is_not_said_to_fall_behind(pins, own):
    keys = "subscribe: {topic: t, type: std_msgs/msg/Empty, deliver: all}"
    more = f"\nmachines: {{robot1: {{tier: robot, rate: {{a: 100 Hz}}, {own}}}}}"
    result = solve(pinned(assembled(UNTRIED, keys=keys, more=more).problem, pins))
    assert (result.status, result.rates) == ("feasible", {"robot1": pytest.approx(100)})
    assert "the runtime of a on robot1" in result.guesses


def test_the_spread_and_the_overhead_are_measured_or_else_like_the_others():
    fog = profile("fog", 0.1)
    fog = replace(fog, algorithms=(replace(fog.algorithms[0], spread_seconds=0.14),))
    profiles = {"robot1": profile("robot1", 0.5), "fog": fog, "fog2": profile("fog2")}
    file = loads(FILE % "" + "\nmachines: {robot1: {tier: robot, overhead: 3 ms}}", live=True)
    documents = {name: MachineDocument(overhead_seconds=0.0012) for name in ("robot1", "fog")}
    links = [link("robot1", "fog"), link("robot1", "fog2")]
    problem = loads(dumps(assemble(file, profiles, links, {}, documents).problem))
    assert problem.algorithms["a"].spread == {"fog": 0.14, "fog2": 0.005, "robot1": 0}
    overheads = {name: each.overhead for name, each in problem.machines.items()}
    assert overheads == {"fog": 0.0012, "fog2": 0.0012, "robot1": 0.003}
