"""Robots that stream at once: demand is measured, and the plan follows it."""

import contextlib
import json

import pytest
from harness import hosts_in, roboalloc, until

from roboalloc_ros import loads

pytestmark = pytest.mark.long

TOPICS = """
    sample: subjects:frame
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: found, type: geometry_msgs/msg/PointStamped}"""
TWO_FOGS = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines: {a: {tier: robot}, b: {tier: robot}, fog1: {tier: fog}, fog2: {tier: fog}}
algorithms:
  detect:
    allowed: fog
"""


@pytest.fixture
def cameras_for():
    from roboalloc_ros.examples.streaming.cameras import Cameras

    with contextlib.ExitStack() as stack:
        yield lambda robots: stack.enter_context(contextlib.closing(Cameras(robots)))


def hosts_of(fleet):
    return {robot: route["detect"] for robot, route in fleet.status().map.routes.items()}


def robot_load(fleet, name):
    return until(lambda: [each for each in fleet.remote.load.robots if each.robot == name])[0]


def test_the_plan_spreads_when_cameras_start_and_overload_is_named(new_fleet, cameras_for):
    fleet = new_fleet(TWO_FOGS + "    run: subjects:nap\n    params: {seconds: 0.2}" + TOPICS)
    fleet.start(automatic=True, fog2={"emulate_latency": 0.02})
    until(lambda: hosts_of(fleet) == {"a": "fog1", "b": "fog1"}, "a plan for idle robots")
    cameras = cameras_for("ab")
    for robot in "ab":
        cameras.set_rate(robot, 10)
    until(lambda: set(hosts_of(fleet).values()) == {"fog1", "fog2"}, "a spread plan")
    assert fleet.status().map.reason.startswith("demand changed")

    def calls_follow_the_plan():
        # A robot that was short of results may still be trying the other server.
        ran = {x: hosts_in(fleet.client(x).run({"detect": 0}))["detect"] for x in "ab"}
        return ran == hosts_of(fleet)

    until(calls_follow_the_plan, "calls that follow the plan")
    assert "The bottleneck is the worker of detect on fog" in fleet.finding("overloaded").message

    def knows_the_rate():
        # Half of the frames are dropped, and count all the same.
        measured = loads(fleet.remote.snapshot(True, 60))
        return measured.queueing and measured.machines["a"].rate == pytest.approx(10, rel=0.2)

    until(knows_the_rate, "the camera's rate")
    shown = json.loads(roboalloc("status", "--json", "--timeout", 60).stdout)
    assert {route["detect"] for route in shown["routes"].values()} == {"fog1", "fog2"}
    explained = json.loads(roboalloc("explain", "--json", "--timeout", 60).stdout)
    assert {route["detect"] for route in explained["routes"].values()} == {"fog1", "fog2"}
    cameras.set_rate("a", 0)
    until(lambda: robot_load(fleet, "a").demand_rate == 0, "the camera's stop")


def test_frames_overlap_unless_that_is_set_and_auto_workers_start(new_fleet, cameras_for):
    problem = TWO_FOGS.replace(", fog2: {tier: fog}", "")
    fleet = new_fleet(
        problem + "    run: subjects:nap\n    params: {seconds: 0.2}\n    workers: auto" + TOPICS
    )
    fleet.start(fog1={"emulate_latency": 0.15}, b={"frames_in_flight": 1})
    cameras = cameras_for("ab")
    for robot in "ab":
        cameras.set_rate(robot, 10)
    until(lambda: robot_load(fleet, "a").in_flight > 1, "frames that overlap")
    until(lambda: robot_load(fleet, "b").demand_rate > 5, "the other camera's rate")
    assert robot_load(fleet, "b").in_flight == 1
    assert fleet.order().success
    workers = loads(fleet.remote.snapshot(False, 60)).staffing["detect"]["fog1"]
    assert workers > 1

    def pids():
        futures = [fleet.client("b").submit({"detect": 0}) for _ in range(workers)]
        return {future.result().trace[0].pid for future in futures}

    until(lambda: len(pids()) == workers, "answers from every worker")
    saved = json.loads(next(fleet.folder.rglob("machines/fog1.json")).read_text())
    assert saved["worker_counts"]["counts"] == [
        {"algorithm": "detect", "host": "fog1", "workers": workers}
    ]


def test_each_robot_has_its_own_state_and_calls_count_as_demand(new_fleet):
    problem = TWO_FOGS + "    run: subjects:Diary\n    state: robot\n    sample: subjects:one"
    fleet = new_fleet(problem).start()
    fleet.pin(detect="fog1")
    seen = [fleet.client(robot).run({"detect": robot}).results["detect"] for robot in "abab"]
    assert seen == [["a"], ["b"], ["a", "a"], ["b", "b"]]
    until(lambda: fleet.client("a").run({"detect": 0}) and robot_load(fleet, "a").demand_rate)


def test_a_full_queue_still_takes_each_robots_first_run(new_fleet):
    fleet = new_fleet(
        TWO_FOGS + "    run: subjects:obey\n    params: {name: x}\n    profile: false"
    )
    fleet.start(fog1={"max_queue": 1})
    fleet.pin(detect="fog1")
    gate, mark = fleet.folder / "gate", fleet.folder / "mark"
    orders = {"detect": {"x": {"mark": str(mark), "await": str(gate)}}}
    running = fleet.client("a").submit(orders)
    until(mark.exists, "the first run")
    more = [fleet.client(robot).submit(orders) for robot in "aabb"]
    refused = until(
        lambda: len(done := [f for f in more if f.done()]) == 2 and done, "two refusals"
    )
    gate.touch()
    assert [future.exception().code for future in refused] == ["busy"] * 2
    answered = [robot for robot, future in zip("aabb", more, strict=True) if not future.exception()]
    assert (answered, running.exception()) == (["a", "b"], None)
