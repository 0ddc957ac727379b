"""A slow branch that holds back a quick one is named, with lines that mend it."""

import pytest
from virtual_fleet import VirtualFleet, on, topics

from roboalloc_ros.fleet.wire.messages import Briefing

pytestmark = pytest.mark.usefixtures("ros")

SIDE_BY_SIDE = f"""
algorithms:
  check: {{{topics("image", "obstacle")}}}
  caption: {{{topics("image", "words")}}}
"""
IN_A_ROW = f"""
algorithms:
  check: {{{topics("image", "obstacle")}}}
  caption: {{{topics(None, "words")}, after: check}}
"""


def filmed(file, slow=0.9):
    fleet = VirtualFleet(file=file, plan=on(check="fog", caption="fog"), briefing=Briefing())
    fleet.seconds.update(check=0.015, caption=slow)
    fleet.film("image", 30).clock.run(8)
    return fleet


@pytest.mark.parametrize("file", [SIDE_BY_SIDE, IN_A_ROW], ids=["side by side", "in a row"])
def test_the_lines_that_it_gives_let_the_quick_one_keep_its_pace(file):
    (told,) = filmed(file).told("held_back")
    assert told.startswith("caption holds back check")
    mended = filmed(file + told.partition("write: ")[2])
    assert (len(mended.watch(10)["obstacle"]), mended.told("held_back")) == (300, [])


def test_a_declared_task_keeps_its_name_for_the_quick_part():
    (told,) = filmed(IN_A_ROW + "tasks: {eyes: {algorithms: [check, caption]}}").told("held_back")
    assert told.endswith("eyes: {algorithms: [check]} and caption: {algorithms: [caption]}")


def test_nothing_is_said_of_branches_of_like_speed_or_once_they_are():
    assert filmed(SIDE_BY_SIDE, slow=0.03).told("held_back") == []
    fleet = filmed(SIDE_BY_SIDE)
    fleet.seconds["caption"] = 0.02
    fleet.clock.run(5)
    assert fleet.told("held_back") == []
