from task_problems import three_tasks

from benchmarks.solver.live_fleets import live_fleet, live_task_fleet
from benchmarks.solver.rivals import Rivals


def test_the_engineer_fills_the_nearest_server_and_then_goes_elsewhere():
    """Each robot's detector keeps the fog's one core 39% busy, so two fit under 80%."""
    half, usual = Rivals(three_tasks(3, fog="cores: 1")).by_hand([0.5, 0.8])
    assert [route["detect"] for route in usual.routes.values()] == ["fog", "fog", "cloud"]
    assert [route["detect"] for route in half.routes.values()] == ["fog", "cloud", "cloud"]


def test_generated_fleets_have_the_live_defaults_and_some_have_tails():
    fleets = [live_fleet(seed) for seed in range(3)]
    assert all(each.counts_staleness for each in fleets)
    assert [bool(each.algorithms["a0"].spread) for each in fleets] == [True, False, False]
    assert {len(live_task_fleet(seed).planned_tasks) for seed in range(6)} == {2, 3, 4}
