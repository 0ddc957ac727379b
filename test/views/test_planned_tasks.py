from task_problems import three_tasks

from roboalloc_ros import evaluate
from roboalloc_ros.views.planned_tasks import planned_rows

HOSTS = {"detect": "fog", "track": "fog", "caption": "cloud", "scan": "requester"}


def test_robots_that_fare_alike_share_a_row_and_those_in_trouble_come_first():
    routes = {"pi9": {"detect": "requester", "track": "requester"}}
    plan = evaluate(three_tasks(30, fog="cores: 32"), HOSTS, routes=routes)
    rows = [(row[1], row[2], *row[4:]) for row in planned_rows(plan.tasks, 24)]
    assert rows == [
        ("pi9", "15.9 of 30", "itself", "drops frames"),
        ("pi1, pi2, pi3 and 26 more", "30 of 30", "fog", ""),
        ("all 30", "0.5 of 0.5", "cloud", ""),
        ("all 30", "10 of 10", "itself", ""),
    ]
    assert len(planned_rows(plan.tasks, 90)) == 90


def test_a_task_whose_results_would_expire_is_marked():
    plan = evaluate(three_tasks(1, obstacles="expires: 10 ms"), HOSTS)
    assert planned_rows(plan.tasks, 24)[0][-1] == "results expire after 10 ms"
