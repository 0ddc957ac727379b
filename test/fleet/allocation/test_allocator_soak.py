"""Neither the allocator nor a machine keeps anything of a map that is over."""

import functools
import gc
import operator
from collections import Counter

import pytest
from virtual_fleet import VirtualFleet

from roboalloc_ros.fleet.wire.messages import Order, Pin

pytestmark = pytest.mark.usefixtures("ros")

MAPS = 12


def remap(fleet, maps):
    verdicts = []
    for count in range(1, maps + 1):
        order = Order(pins=(Pin("see", ("fog", "spare")[count % 2]),))
        fleet.allocator.allocator.replanner.order(order, verdicts.append)
        fleet.clock.run(10, until=lambda count=count: len(verdicts) == count)
    assert [each.success for each in verdicts] == maps * [True]
    fleet.clock.run(6)
    fleet.packets.clear()


def census():
    """Of the package's objects and functions, by name. A timer is a function."""
    gc.collect()
    kinds = (each if type(each) is type(census) else type(each) for each in gc.get_objects())
    return Counter(x.__qualname__ for x in kinds if str(x.__module__).startswith("roboalloc_ros"))


def lasting_census(fleet):
    """The least of each over some time, since figures and events are gathered and then written."""
    counts = []
    for _ in range(12):
        fleet.clock.run(1)
        fleet.packets.clear()
        counts.append(census())
    return functools.reduce(operator.and_, counts)


def test_no_kind_of_object_grows_with_the_maps():
    fleet = VirtualFleet(plan=None)
    fleet.clock.run(60)  # until the windows of its measurements are full
    remap(fleet, 2 * MAPS)  # the history is full by then
    before = lasting_census(fleet)
    remap(fleet, MAPS)
    assert [
        name for name, more in (lasting_census(fleet) - before).items() if more > MAPS / 2
    ] == []
