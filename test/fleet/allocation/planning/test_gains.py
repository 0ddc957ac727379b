"""Whether a better plan covers the charge for moving."""

from dataclasses import replace

import pytest
from dealt_maps import dealt_fleet

from roboalloc_ros import evaluate, loads
from roboalloc_ros.fleet.allocation.planning.gains import Gain
from roboalloc_ros.model.parts import Share


@pytest.mark.parametrize(
    ("check", "caption", "moves"),
    [(29, 1000, False), (31, 300, True), (30, 900, False), (20, 1050, True)],
)
def test_a_move_is_judged_by_the_task_that_gains_and_the_others_count_as_they_are(
    check, caption, moves
):
    problem = loads(f"""
objective: time
machines: {{pi: {{tier: robot}}, old: {{tier: fog}}, new: {{tier: fog}}}}
links: [{{between: [pi, old]}}, {{between: [pi, new]}}]
algorithms:
  check: {{runtime: {{old: 30 ms, new: {check} ms}}}}
  caption: {{runtime: {{old: 1 s, new: {caption} ms}}}}
tasks: {{urgent: {{algorithms: check, priority: 1}}}}""")
    current, best = (
        evaluate(problem, dict.fromkeys(problem.algorithms, x)) for x in ("old", "new")
    )
    assert Gain(problem, current, best).covers(0.15) == moves


@pytest.mark.parametrize(("spare", "moves"), [("60 ms", True), ("110 ms", False)])
def test_a_slow_camera_moves_for_the_same_gain_as_any_other(spare, moves):
    """Half its period is most of its staleness, and no plan can change that."""
    problem = dealt_fleet(robot="rate: 0.5", spare=spare)
    current, best = (evaluate(problem, {"see": host}) for host in ("fog", "spare"))
    assert (best.time > 0.9 * current.time, Gain(problem, current, best).covers(0.15)) == (
        True,
        moves,
    )


def test_serving_every_frame_pays_for_a_move_that_is_no_fresher():
    problem = dealt_fleet()
    current = evaluate(problem, {"see": "fog"})
    ((task, robots),) = current.tasks.items()
    served = {name: replace(each, rate=each.demand) for name, each in robots.items()}
    assert Gain(problem, current, replace(current, tasks={task: served})).covers(0.15)
    assert not Gain(problem, current, current).covers(0.15)


@pytest.mark.parametrize(("kept", "leaves"), [(0.5, False), (0.03, True)])
def test_a_host_that_keeps_next_to_nothing_counts_as_left(kept, leaves):
    problem = dealt_fleet()
    current = evaluate(problem, {"see": "fog"})
    ((task, robots),) = current.tasks.items()
    shares = Share({"see": "fog"}, kept), Share({"see": "spare"}, 1 - kept)
    dealt = {name: replace(each, shares=shares) for name, each in robots.items()}
    assert Gain(problem, current, replace(current, tasks={task: dealt})).leaves_a_host == leaves
