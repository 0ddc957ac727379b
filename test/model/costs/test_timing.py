"""When each algorithm of a request runs, and the critical path."""

from dataclasses import replace

from round_figures import ON_FOG, fleet

from roboalloc_ros.model.evaluation import evaluate, timeline
from roboalloc_ros.model.parts import Algorithm


def test_slots_queue_in_the_plans_order():
    problem = fleet(fog={"slots": 1})
    assert evaluate(problem, ON_FOG, ["see", "left", "right"]).response_times["near"] == 17
    assert evaluate(problem, ON_FOG, ["see", "right", "left"]).response_times["near"] == 20
    assert evaluate(fleet(fog={"slots": 2}), ON_FOG).response_times["near"] == 14
    run = timeline(problem, ON_FOG, "near", ["see", "right", "left"]).runs["left"]
    assert (run.ready, run.start, run.finish, run.queued_behind) == (5, 11, 15, "right")


def test_a_free_slot_does_not_let_an_algorithm_start_out_of_order():
    plan = {"see": "fog", "left": "fog", "right": "fog", "early": "fog"}
    problem = fleet(fog={"slots": 3})
    early = Algorithm("early", runtime={"fog": 30})
    problem = replace(problem, algorithms={**problem.algorithms, "early": early})
    line = timeline(problem, plan, "near", ["see", "left", "early", "right"])
    assert (line.runs["early"].ready, line.runs["early"].start) == (2, 5)
    assert sum(step.seconds for step in line.critical_path) == line.response_time == 37


def test_the_critical_path_is_an_unbroken_chain():
    line = timeline(fleet(), {"see": "requester", "left": "near", "right": "fog"}, "far")
    assert [(s.kind, s.algorithm, s.source, s.target, s.seconds) for s in line.critical_path] == [
        ("run", "see", "far", "far", 3),
        ("output", "see", "far", "fog", 4),
        ("data", "right", "cloud", "fog", 4),
        ("run", "right", "fog", "fog", 2),
        ("result", "right", "fog", "far", 3),
    ]
    assert line.response_time == 16
