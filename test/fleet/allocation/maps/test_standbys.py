"""Where standbys are kept, and what status says of a host's failure."""

from dataclasses import replace

import pytest
from made_up_fleet import MadeUpFleet

from roboalloc_ros.fleet.wire.messages import UNABLE, Assignment
from roboalloc_ros.model.parts import Share
from roboalloc_ros.views.load_words import exposure_lines


def fleet(keys="", top="", load=7.0, robots=("pi1",), **servers):
    made = MadeUpFleet(keys, top).report("fog", 0.03, load=load, is_loaded=True)
    for name, options in servers.items():
        made.report(name, **{"state": 0.05, "load": load, **options})
    for robot in robots:
        made.report(robot, UNABLE if keys == "allowed: fog" else 0.6, load=load)
    return made


def hosts(made):
    return {each.host: each.robots for each in made.make_map(see="fog").standbys}


def test_a_slow_model_gets_the_quickest_other_server_that_has_room():
    servers = {"small": {"state": 0.04, "memory": 4e8}, "slow": {"state": 0.2}, "spare": {}}
    assert hosts(fleet(**servers)) == {"spare": ("pi1",)}


@pytest.mark.parametrize(
    "options",
    [{"load": 0.4}, {"top": "recovery: 10 s"}, {"top": "standby: off"}, {"keys": "standby: off"}],
)
def test_there_is_none_where_loading_is_quick_enough_or_the_file_says_no(options):
    assert hosts(fleet(**options, spare={})) == {}


def test_a_robot_keeps_one_only_where_the_file_asks_and_no_server_can():
    assert hosts(fleet()) == {}
    assert hosts(fleet("standby: anywhere")) == {"pi1": ("pi1",)}
    assert hosts(fleet("standby: anywhere", spare={})) == {"spare": ("pi1",)}


def test_each_robots_own_copy_takes_memory_of_its_own():
    robots, spare = ("pi1", "pi2", "pi3"), {"memory": 1.2e9}
    assert hosts(fleet(robots=robots, spare=spare)) == {"spare": robots}
    assert hosts(fleet("state: robot", robots=robots, spare=spare)) == {"spare": robots[:2]}


def test_a_standby_stays_where_it_is_when_another_server_looks_a_little_better():
    made = fleet(spare={}, other={"state": 0.06})
    assert hosts(made) == hosts(made.report("other", 0.045)) == {"spare": ("pi1",)}


@pytest.mark.parametrize(
    ("made", "how_long"),
    [
        (lambda: fleet(spare={"is_loaded": True}), "for about 360 ms"),
        (lambda: fleet("state: robot", spare={"is_loaded": True}), "for about 960 ms"),
        (lambda: fleet(spare={}), "for about 8 s"),
        (lambda: fleet(), "for about 8.5 s"),
        (lambda: fleet("allowed: fog"), "until it is back"),
    ],
)
def test_status_says_how_long_a_robot_would_go_unserved(made, how_long):
    lines = exposure_lines(made().make_map(see="fog"))
    assert lines == [f"If fog fails, results stop {how_long} on pi1."]


def test_that_time_does_not_depend_on_the_runtime_that_the_map_was_made_with():
    early, late = (fleet(spare={"state": 0.5, "is_loaded": True}) for _ in range(2))
    early.make_map(see="fog")
    for made in (early, late):
        made.report("fog", 0.5, is_loaded=True)
    assert exposure_lines(early.load()) == exposure_lines(late.make_map(see="fog")) != []


@pytest.mark.parametrize(("keys", "robots"), [("state: robot", ("pi2",)), ("", ("pi1", "pi2"))])
def test_none_starts_beside_a_copy_that_serves_with_state(keys, robots):
    made = fleet(keys, robots=("pi1", "pi2"), spare={}).document("pi2", home="spare")
    assert hosts(made) == {"spare": robots}


def test_nor_beside_one_that_the_map_puts_there():
    made = fleet("state: robot", robots=("pi1", "pi2"), spare={})
    problem, entries = made.assembly().problem, [("see", "fog"), ("see", "spare", ("pi2",))]
    made.make_map(see="fog")
    plan = replace(made.plan, assignments=tuple(Assignment(*each) for each in entries))
    made.briefer.choose_standbys(made.membership.reports(), problem, plan, {})
    assert made.briefer.standbys == ()


@pytest.mark.parametrize(("state", "count"), [("none", 1), ("robot", 0), ("fleet", 0)])
def test_state_has_no_host_before_the_first_map(state, count):
    assert len(fleet(f"state: {state}").briefing().standbys) == count


def test_a_server_with_a_share_of_the_frames_is_the_standby():
    made = fleet(spare={}, other={})
    made.make_map(see="fog")
    (first,) = made.briefer.standbys
    (dealt,) = {"spare", "other"} - {first.host}
    shares = {"see": {first.robots[0]: (Share({"see": "fog"}, 0.5), Share({"see": dealt}, 0.5))}}
    facts = made.membership.reports(), made.assembly().problem, made.plan, {}
    made.briefer.choose_standbys(*facts, shares)
    assert [x.host for x in made.briefer.standbys if first.robots[0] in x.robots] == [dealt]
