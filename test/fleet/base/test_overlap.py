"""A message counts once, though a node reaches the process by several participants."""

import pytest

from roboalloc_ros.fleet.base.overlap import Repeats, WayChoice


def test_a_message_that_comes_by_a_lagging_way_is_a_repeat():
    repeats = Repeats()
    assert all(map(repeats.is_first, range(5000)))
    assert not any(map(repeats.is_first, range(4500, 5000)))


@pytest.mark.parametrize(
    ("new", "old", "ways"),
    [
        ("", "", ["new"]),
        ("ab", "a", ["new"]),
        ("a", "b", ["new", "old"]),
        ("", "a", ["new", "old"]),
    ],
)
def test_a_further_way_is_used_only_for_those_whom_the_first_misses(new, old, ways):
    assert WayChoice().choose({"new": set(new), "old": set(old)}, 0.0) == ways


def test_nobody_gets_a_message_twice_for_a_newcomer_unless_only_the_other_way_ever_finds_it():
    choice, overlapping = WayChoice(), {"new": {"a"}, "old": {"a", "b"}}
    choice.choose({"new": {"a"}, "old": {"a"}}, 0.0)
    assert [choice.choose(overlapping, now) for now in (1, 2, 9)] == [
        ["new"],
        ["new"],
        ["new", "old"],
    ]


def test_a_way_that_has_been_closed_is_not_kept_to():
    choice = WayChoice()
    choice.choose({"closed": {"a"}}, 0.0)
    assert choice.choose({"new": {"a"}, "old": {"a", "b"}}, 1.0) == ["new", "old"]
