from task_problems import three_tasks

from benchmarks.solver.loaded_fleets import varied_task_fleet
from benchmarks.solver.tasks import by_hand


def test_the_engineer_fills_the_nearest_server_and_then_goes_elsewhere():
    """Each robot's detector keeps the fog's one core 39% busy, so two fit under 80%."""
    plan = by_hand(three_tasks(3, fog="cores: 1"))
    assert [route["detect"] for route in plan.routes.values()] == ["fog", "fog", "cloud"]


def test_generated_fleets_have_two_to_four_tasks():
    assert {len(varied_task_fleet(seed).planned_tasks) for seed in range(6)} == {2, 3, 4}
