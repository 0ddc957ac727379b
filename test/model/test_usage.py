"""The memory that a plan takes on each machine."""

from round_figures import fleet

from roboalloc_ros.model.evaluation import evaluate


def test_relays_hold_stored_data_once_unless_they_host_it():
    on_far = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "far"}).machine_memory
    assert (on_far["fog"], on_far["near"], on_far["far"]) == (50, 1040 + 50, 40 + 50 + 70)
    copied = evaluate(fleet(), {"see": "cloud", "left": "cloud", "right": "requester"})
    assert (copied.machine_memory["fog"], copied.machine_memory["near"]) == (50, 1040 + 50 + 70)
