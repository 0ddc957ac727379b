"""Each robot's fair turn at a host."""

import pytest

from roboalloc_ros.fleet.host.turns import FairShares, Turns


def turns(periods, busy=0.04, units=1, weights=None, until=10.0, stops=None, shares=None):
    """Each robot's last turn, if its runs end at its own period."""
    shares, found = shares or FairShares(), {}
    ends = [(n * period, who) for who, period in periods.items() for n in range(1, 1000)]
    for now, who in sorted(x for x in ends if x[0] < (stops or {}).get(x[1], until)):
        found[who] = shares.turn(who, now, busy, units, (weights or {}).get(who, 1.0))
    return found


@pytest.mark.parametrize("workers", [1, 4])
def test_a_lone_robot_has_all_the_workers(workers):
    assert turns({"a": 0.5}, units=workers) == {"a": pytest.approx(0.04 / workers)}


def test_robots_that_fill_a_worker_get_equal_turns():
    assert turns(dict.fromkeys("abc", 0.12)) == pytest.approx(dict.fromkeys("abc", 0.12))


def test_what_a_modest_robot_leaves_goes_to_the_others():
    assert turns({"a": 0.1, "b": 0.1, "modest": 0.2})["a"] == pytest.approx(0.1)


def test_a_robot_that_takes_too_much_leaves_the_others_their_share():
    assert turns({"greedy": 0.06, "b": 0.12, "c": 0.12})["b"] <= 0.1201


def test_a_robot_that_has_stopped_leaves_its_share():
    assert turns(dict.fromkeys("ab", 0.08), stops={"b": 9.0})["a"] == pytest.approx(0.04)


def test_the_lower_priority_gives_way_but_not_to_nothing():
    found = turns({"high": 0.044, "low": 0.44}, weights={"low": 0.1})
    assert found == pytest.approx({"high": 0.044, "low": 0.44})


def test_one_slow_run_changes_no_turn():
    shares = FairShares()
    turns({"a": 0.1}, shares=shares)
    assert shares.turn("a", 10.3, 0.4, 1, 1.0) == pytest.approx(0.04)


def test_the_copies_of_robots_that_are_long_gone_are_forgotten():
    host = Turns(1, lambda: 0.0)
    for minute in range(5):
        host.at_workers(("see", minute), "robot", 60.0 * minute, 0.04, 1)
    assert list(host._of_copies) == [("see", 4)]
