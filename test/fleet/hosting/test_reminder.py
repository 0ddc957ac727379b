"""How often a warning that holds is told."""

from roboalloc_ros.fleet.hosting.reminder import Reminder


def test_a_warning_is_told_at_once_and_then_just_often_enough_to_stay_in_status():
    second = 0
    reminder, told = Reminder(lambda: second), []
    for second in range(200):
        told += [second] * bool(reminder.if_due("the same"))
    assert told == [0, 5, 65, 125, 185]
    assert reminder.if_due("another") == "another"
