"""One robot's pins: which orders are refused, and which pins hold."""

from dataclasses import replace

import pytest
from loaded_problems import camera_fleet

from roboalloc_ros import ProblemError, loads, solve
from roboalloc_ros.fleet.allocation.assembly.fewer_tasks import without_tasks
from roboalloc_ros.fleet.allocation.planning.orders import pins_after, reason_for
from roboalloc_ros.fleet.allocation.planning.pins import with_pins
from roboalloc_ros.fleet.wire.messages import Order, Pin


def after(problem, *pins, before=(), file=None, **keys):
    order = Order(pins=tuple(Pin.of_robot(*x) if len(x) > 2 else Pin(*x) for x in pins), **keys)
    return pins_after(order, dict(before), file or problem, problem, {})


def hosts(problem, pins):
    return [route["detect"] for route in solve(with_pins(problem, pins)).routes.values()]


def without(problem, name):
    machines = {n: each for n, each in problem.machines.items() if n != name}
    links = tuple(x for x in problem.links if name not in (x.source, x.target))
    detect = problem.algorithms["detect"]
    detect = replace(detect, runtime={n: x for n, x in detect.runtime.items() if n != name})
    return replace(problem, machines=machines, links=links, algorithms={"detect": detect})


@pytest.mark.parametrize("host", ["fogB", "requester", "cloud"])
def test_a_robots_pin_goes_before_the_fleets(host):
    problem = camera_fleet(3)
    pins = after(problem, ("r2", "detect", host), ("detect", "cloud"))
    assert hosts(problem, pins) == ["cloud", host, "cloud"]


def test_it_waits_while_its_host_or_its_robot_is_away():
    problem = camera_fleet(2, robot="rate: 1")
    pins = after(problem, ("r2", "detect", "fogB"), ("detect", "cloud"))
    assert hosts(without(problem, "fogB"), pins) == ["cloud", "cloud"]
    assert hosts(without(problem, "cloud"), pins) == ["fogA", "fogB"]
    alone = without(problem, "r2")
    assert (hosts(alone, pins), after(alone, before=pins)) == (["cloud"], pins)
    assert after(alone, ("r2", "detect", ""), before=pins) == {"detect": "cloud"}
    assert after(alone, before=pins, clear_pins=True) == {}


def test_the_files_pins_hold_in_the_same_way_and_an_order_goes_before_them():
    problem = camera_fleet(2, robot="rate: 1, pins: {detect: fogB}")
    assert hosts(problem, after(problem, ("r1", "detect", "cloud"))) == ["cloud", "fogB"]
    assert hosts(problem, {"detect": "cloud"}) == ["fogB", "fogB"]


def test_the_files_pin_of_what_has_one_host_holds_for_all():
    problem = camera_fleet(2, robot="rate: 1, pins: {detect: fogB}", detect="state: fleet")
    assert (hosts(problem, {}), hosts(problem, {"detect": "cloud"})) == (
        ["fogB"] * 2,
        ["cloud"] * 2,
    )


def test_a_task_that_is_left_out_takes_its_pins_and_shares_along():
    file = loads("""
freshness: true
machines: {pi: {tier: robot, rate: 1, pins: {see: a, hear: a}}, a: {tier: fog}, b: {tier: fog}}
algorithms: {see: {runtime: 1 ms}, hear: {runtime: 1 ms}}
tasks: {sight: {algorithms: see}, sound: {algorithms: hear}}
shares: {sound: {pi: [{route: {hear: a}, share: 0.5}, {route: {hear: b}, share: 0.5}]}}""")
    rest = without_tasks(file, ["sound"])
    assert (rest.machines["pi"].pins, rest.shares) == ({"see": "a"}, None)


@pytest.mark.parametrize(
    ("keys", "pin", "words"),
    [
        ({}, ("r11", "detect", "fogA"), "unknown robot 'r11'; did you mean 'r1'"),
        ({}, ("r11", "detect", ""), "unknown robot 'r11'"),
        ({}, ("fogA", "detect", "fogA"), "unknown robot 'fogA'"),
        ({}, ("r2", "detect", "fogA"), "r2 is not in the plan now"),
        ({}, ("", "detect", "fogA"), "unknown algorithm"),
        ({}, ("r1", "detcet", "fogA"), "did you mean 'detect'"),
        ({}, ("r1", "detect", "clod"), "did you mean 'cloud'"),
        ({"detect": "allowed: fog"}, ("r1", "detect", "cloud"), "'allowed' does not admit it"),
        ({"detect": "allowed: fog"}, ("r1", "detect", "requester"), "'allowed' does not admit it"),
        (
            {"detect": "state: fleet"},
            ("r1", "detect", "fogA"),
            "has one host; pin 'detect' for all",
        ),
        ({"robot": "pins: {detect: fogB}"}, ("r1", "detect", ""), "the problem file pins 'detect'"),
    ],
)
def test_a_pin_that_cannot_be_kept_is_refused(keys, pin, words):
    file = camera_fleet(2, **keys)
    with pytest.raises(ProblemError, match=words):
        after(without(file, "r2"), pin, file=file)


def test_so_is_any_without_queueing():
    with pytest.raises(ProblemError, match="'queueing: false' all robots have the same hosts"):
        after(replace(camera_fleet(2), queueing=False), ("r1", "detect", "fogA"))


def test_the_maps_reason_names_the_robot():
    order = Order(pins=(Pin.of_robot("r1", "detect", "fogA"), Pin.of_robot("r2", "detect", "")))
    assert reason_for(order) == "requested: detect on fogA for r1, detect freed for r2"
