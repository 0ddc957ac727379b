from task_problems import three_tasks

from roboalloc_ros import evaluate, loads
from roboalloc_ros.model.parts import Share
from roboalloc_ros.model.units import format_seconds
from roboalloc_ros.views.plan_tables import evaluation_view
from roboalloc_ros.views.planned_tasks import planned_rows
from roboalloc_ros.views.text import rendered

HOSTS = {"detect": "fog", "track": "fog", "caption": "cloud", "scan": "requester"}
TWO_SERVERS = """
freshness: true
machines: {pi: {tier: robot, rate: 15 Hz}, fog1: {tier: fog}, fog2: {tier: fog}}
links: [{between: [pi, fog1], latency: 20 ms}, {between: [pi, fog2], latency: 20 ms}]
algorithms: {see: {runtime: {fog1: 120 ms, fog2: 110 ms}}}
"""


def test_robots_that_fare_alike_share_a_row_and_those_in_trouble_come_first():
    routes = {"pi9": {"detect": "requester", "track": "requester"}}
    plan = evaluate(three_tasks(30, fog="cores: 32"), HOSTS, routes=routes)
    rows = [(row[1], row[2], *row[6:]) for row in planned_rows(plan.tasks, 24)]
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


def test_a_row_has_the_staleness_and_the_shares_and_dropped_frames_do_not_look_good():
    problem = loads(TWO_SERVERS)
    dealt = {"see": {"pi": (Share({"see": "fog1"}, 0.5), Share({"see": "fog2"}, 0.5))}}
    plans = [evaluate(problem, {"see": "fog1"}, shares=shares) for shares in (None, dealt)]
    (one,), (two,) = (planned_rows(plan.tasks, 24) for plan in plans)
    assert (one[-2:], two[-2:]) == (("fog1", "drops frames"), ("fog1 50%, fog2 50%", ""))
    for row, plan in zip((one, two), plans, strict=True):
        got = plan.tasks["see"]["pi"]
        assert row[3:6] == tuple(map(format_seconds, (got.staleness, got.response_time, got.p95)))
    text = " ".join(rendered(evaluation_view(problem, plans[1])).split())
    assert "see fog1 120 ms 1 50% of pi fog2 110 ms 1 50% of pi" in text
    assert f"staleness T = {two[3]}" in text
