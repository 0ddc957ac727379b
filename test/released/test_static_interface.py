"""Messages, commands, launch arguments, Python names and shipped files stay as released."""

import pytest
import static_interface
from releases import CHANGED_ON_PURPOSE, RELEASES, losses, recorded


def name_of(part):
    return part.__name__


def test_the_first_release_is_on_record():
    assert "aca10cb" in [folder.name for folder in RELEASES]


@pytest.mark.parametrize("part", static_interface.PARTS, ids=name_of)
def test_nothing_is_lost(release, part):
    lost = losses(recorded(release, "interface")[part.__name__], part())
    assert [each for each in lost if each not in CHANGED_ON_PURPOSE] == []


@pytest.mark.parametrize("part", static_interface.PARTS_WITH_ROS, ids=name_of)
def test_nothing_that_needs_ros_is_lost(ros, release, part):
    assert losses(recorded(release, "interface")[part.__name__], part()) == []
