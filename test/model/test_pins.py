"""A robot's pins: those that cannot hold are refused at their place, and a broken one is told."""

from dataclasses import replace

import pytest
from loaded_problems import camera_fleet, camera_text

from roboalloc_ros import ProblemError, evaluate, loads
from roboalloc_ros.model.parts import Share


def text(first, second="", **keys):
    found = camera_text(2, **keys).replace("r1: {", f"r1: {{pins: {first}, ")
    return found.replace("r2: {", f"r2: {{pins: {second}, ") if second else found


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("file", "told"),
    [
        (text("{detcet: fogA}"), r":5: machines.r1.pins.detcet: .* did you mean 'detect'"),
        (text("[fogA]"), r":5: machines.r1.pins: "),
        (text("{}", fog="pins: {detect: fogA}"), r"machines.fogA.pins: only a robot"),
        (text("{detect: fogB}", detect="allowed: cloud"), r":5: .*pins.detect: .*'allowed'"),
        (text("{detect: requester}", detect="state: fleet"), r":5: .*pins.detect: .*'state"),
        (
            text("{detect: fogA}", "{detect: cloud}", detect="state: fleet"),
            r":6: machines.r2.pins.detect: .*pinned to cloud and fogA",
        ),
        (text("{detect: fogA}").replace("queueing: true", "queueing: false"), "queueing: true"),
    ],
)
def test_a_pin_that_cannot_hold_is_refused(file, told, live):
    with pytest.raises(ProblemError, match=told):
        loads(file.replace("detect: {runtime", "detect: {run: 'a:b', runtime"), live=live)


def test_only_a_live_file_may_pin_to_a_machine_that_it_does_not_list():
    file = text("{detect: fogC}", detect="run: 'a:b'")
    assert loads(file, live=True).machines["r1"].pins == {"detect": "fogC"}
    with pytest.raises(ProblemError, match=r"r1\.pins\.detect: unknown host 'fogC'"):
        loads(file)


@pytest.mark.parametrize("pins", ["fogA", {"detect": 3}, {"x": "fogA"}])
def test_pins_from_python_are_checked_too(pins):
    problem = camera_fleet(1)
    machines = {**problem.machines, "r1": replace(problem.machines["r1"], pins=pins)}
    with pytest.raises(ProblemError, match=r"machines\.r1\.pins"):
        replace(problem, machines=machines)


def test_a_plan_that_breaks_a_pin_is_not_feasible():
    problem = loads(text("{detect: fogB}", "{detect: requester}", top="freshness: true"))
    kept = {"r1": {"detect": "fogB"}, "r2": {"detect": "r2"}}
    assert evaluate(problem, {"detect": "fogA"}, routes=kept).feasible
    assert evaluate(problem, {"detect": "fogB"}).violations == (
        "r2 runs detect on fogB, against its pin to requester",
    )
    shares = {"detect": {"r1": (Share({"detect": "fogB"}, 0.6), Share({"detect": "cloud"}, 0.4))}}
    assert evaluate(problem, {"detect": "fogA"}, routes=kept, shares=shares).violations == (
        "r1 runs detect on cloud, against its pin to fogB",
    )
