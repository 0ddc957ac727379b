"""A machine notices that the allocator's messages no longer reach it."""

from roboalloc_ros.fleet.base.reception import Reception


def test_only_an_allocator_that_was_heard_can_be_missed_and_a_lost_roster_is_no_fault():
    now, faults = 0, []
    reception = Reception(lambda: now)
    for now in (100, 101, 103, 110, 111):
        if now in (101, 111):
            reception.hear()
        faults.append(bool(reception.fault()))
    assert faults == [False, False, False, True, False]
