"""A stream is a task of its own, in a live fleet and in planning alike."""

import pytest
from stream_problems import TEXT, listener, stream

from roboalloc_ros import ProblemError, loads


def live(top="", **algorithms):
    lines = (f"  {name}: {{{keys}}}" for name, keys in algorithms.items())
    return loads("\n".join([top, "algorithms:", *lines]), live=True)


@pytest.mark.parametrize("top", ["", "sync: exact"])
def test_neither_a_shared_topic_nor_after_nor_sync_joins_it_to_others(top):
    near = f"run: 'm:f', subscribe: {{topic: scan, {TEXT}}}"
    problem = live(top, slam=stream(), near=near, steer="run: 'm:f', after: slam")
    for tasks in (problem.live_tasks, problem.planned_tasks):
        assert {x.algorithms for x in tasks.values()} == {("slam",), ("near",), ("steer",)}
    assert [x.name for x in problem.live_tasks.values() if problem.sets_own_pace(x)] == ["slam"]


def test_it_cannot_stand_between_two_algorithms_of_one_task():
    first = f"run: 'm:f', subscribe: {{topic: image, {TEXT}}}"
    with pytest.raises(ProblemError, match="in a cycle"):
        live(first=first, slam=stream("after: first"), last="run: 'm:f', after: [first, slam]")


@pytest.mark.parametrize("keys", [stream(), listener()])
def test_one_task_with_its_own_pace_is_planned_under_load_unless_the_file_says_no(keys):
    assert live(slam=keys).is_under_load
    assert live("queueing: false", slam=keys).fits_the_paper
