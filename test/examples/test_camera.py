"""The camera example: a topic in, an unmodified node, a Python stage, a topic out."""

import array
import contextlib
import itertools
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from harness import PATIENCE, hosts_in, until

from roboalloc_ros.examples import camera
from roboalloc_ros.nodes.middleware import buffer_advice

PROBLEM = Path(camera.__file__).with_name("service.yaml")
HEIGHT = """
machines: {pi1: {tier: robot}}
algorithms:
  height:
    run: "subjects:height"
    subscribe: {topic: image, type: sensor_msgs/msg/Image}
    publish: {topic: height, type: std_msgs/msg/UInt32}
"""

SIGNAL_AFTER_INIT = """
import os, runpy, signal, sys, time, rclpy

def init(real=rclpy.init):
    real()
    os.kill(os.getpid(), signal.SIGTERM)
    while rclpy.ok():
        time.sleep(0.01)

rclpy.init = init
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


class Robot:
    """Publishes frames stamped with their number, and keeps the targets that come back."""

    def __init__(self, fleet):
        from geometry_msgs.msg import PointStamped
        from sensor_msgs.msg import Image

        from roboalloc_ros.nodes.base.qos import USER_TOPICS

        self.targets, self.sent, self._numbers = [], 0, itertools.count(1)
        private = fleet.node()
        self._images = private.node.create_publisher(Image, "/pi1/image", USER_TOPICS["sensor"])
        private.spinner.subscribe(
            PointStamped, "/pi1/target", self.targets.append, USER_TOPICS["reliable"]
        )

    def send(self):
        from roboalloc_ros.examples.camera.robot import frame

        self.sent = next(self._numbers)
        image = frame(self.sent)
        image.header.stamp.sec = self.sent
        self._images.publish(image)

    @contextlib.contextmanager
    def filming(self):
        stop = threading.Event()

        def film():
            while not stop.wait(0.05):
                self.send()

        thread = threading.Thread(target=film)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join(PATIENCE)

    def await_fresh_target(self):
        sent = self.sent
        until(lambda: self.targets and self.targets[-1].header.stamp.sec > sent, "a fresh target")


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(PROBLEM).start()


@pytest.fixture(scope="module")
def robot(fleet):
    made = Robot(fleet)
    with made.filming():
        made.await_fresh_target()
    return made


def finders(fleet, machine):
    found = []
    for process in fleet.family(machine):
        with contextlib.suppress(psutil.Error):
            found += [process] * ("roboalloc_ros.examples.camera.finder" in process.cmdline())
    return found


def in_service_on(fleet):
    """A node that took long to start is also kept on a standby."""
    return set(running_on(fleet)) - {each.host for each in fleet.remote.load.standbys}


def running_on(fleet):
    return [machine for machine in ("pi1", "fog", "cloud") if finders(fleet, machine)]


def test_every_machine_profiles_the_service_on_the_first_live_frame(fleet, robot):
    fleet.remote.listen_to_machines()

    def measured():
        profiles = [each for p in fleet.remote.profiles.copy().values() for each in p.algorithms]
        return len(profiles) == 6 and all(each.resident_bytes for each in profiles) and profiles

    finds = [each for each in until(measured, "profiling") if each.algorithm == "find"]
    assert all(each.runs and each.input_bytes > 201**2 for each in finds)


def assert_right_targets(fleet, robot):
    from roboalloc_ros.examples.camera.robot import SIDE

    targets = robot.targets.copy()  # the last frames' targets may still be arriving
    numbers = [target.header.stamp.sec for target in targets]
    assert numbers == sorted(set(numbers))
    for number, target in zip(numbers, targets, strict=True):
        assert target.header.frame_id == "camera"
        assert target.point.x == pytest.approx((10 + number % (SIDE - 20)) / 100 - 1)
    assert "got no result" not in fleet.log("pi1")


def test_the_service_moves_while_frames_flow(fleet, robot):
    from roboalloc_ros.examples.camera.robot import frame

    with robot.filming():
        for host in ("fog", "cloud"):
            fleet.pin(find=host, aim="requester")
            until(lambda host=host: in_service_on(fleet) == {host}, f"the node on {host} alone")
            robot.await_fresh_target()
            assert hosts_in(fleet.client("pi1").run({"find": frame(0)}))["find"] == host
    assert_right_targets(fleet, robot)


def test_a_node_that_dies_is_started_again(fleet, robot):
    fleet.pin(find="fog")
    (first,) = finders(fleet, "fog")
    with robot.filming():
        first.kill()
        until(lambda: [each for each in finders(fleet, "fog") if each.pid != first.pid])
        robot.await_fresh_target()
    assert "replacing the worker of find" in fleet.log("fog")


def test_each_copy_has_a_name_of_its_own(fleet, robot):
    fleet.pin(find="fog")
    node = fleet.node().node

    def offered():
        services = node.get_service_names_and_types()
        return [name for name, kinds in services if "roboalloc/srv/ExampleFindSpot" in kinds]

    names = until(lambda: [n for n in offered() if n.startswith("/roboalloc/fog/")] and offered())
    assert "/find_spot" not in names


def test_the_newest_frame_wins_and_drops_are_counted(new_fleet):
    """With a standby, the robot would take its frames there."""
    fleet = new_fleet(PROBLEM.read_text() + "standby: off\n").start()
    robot = Robot(fleet)

    def dropped():
        return {row.name: row.dropped_frames for row in fleet.status().machines}["pi1"]

    fleet.pin(find="fog")
    with robot.filming():
        robot.await_fresh_target()
    until(lambda: robot.targets[-1].header.stamp.sec == robot.sent)
    (node,), served, before = finders(fleet, "fog"), len(robot.targets), dropped()
    node.suspend()
    with robot.filming():
        until(lambda: dropped() >= before + 30, "the drops")
    node.resume()
    until(lambda: robot.targets[-1].header.stamp.sec == robot.sent, "the newest frame's target")
    assert len(robot.targets) <= served + 3


@pytest.mark.parametrize("words", [["finder"], ["robot", "pi1"]])
def test_a_node_that_is_stopped_as_it_starts_ends_quietly(fleet, words):
    command = [sys.executable, "-c", SIGNAL_AFTER_INIT, f"{camera.__name__}.{words[0]}", *words[1:]]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_topic_node_moves_while_frames_flow(new_fleet):
    from roboalloc_ros.examples.camera.robot import frame

    fleet = new_fleet(PROBLEM.with_name("problem.yaml")).start()
    robot = Robot(fleet)
    with robot.filming():
        for host in ("pi1", "fog"):
            fleet.pin(find=host)
            robot.await_fresh_target()
            assert hosts_in(fleet.client("pi1").run({"find": frame(0)}))["find"] == host
    assert_right_targets(fleet, robot)


def test_topics_ask_no_more_often_than_the_robots_rate(new_fleet):
    from std_msgs.msg import UInt32

    from roboalloc_ros.nodes.base.qos import USER_TOPICS

    fleet = new_fleet(HEIGHT.replace("tier: robot", "tier: robot, rate: 0.001"))
    robot, heights = Robot(fleet), []
    fleet.node().spinner.subscribe(UInt32, "/pi1/height", heights.append, USER_TOPICS["reliable"])
    fleet.start()
    with robot.filming():
        status = fleet.status(lambda now: now.machines[0].dropped_frames > 20 and heights)
    assert (status.machines[0].answered, [each.data for each in heights]) == (1, [201])


def test_full_hd_frames_reach_the_pipeline(new_fleet):
    """Through Fast DDS's shared memory, hardly one would."""
    from sensor_msgs.msg import Image
    from std_msgs.msg import UInt32

    from roboalloc_ros.nodes.base.qos import USER_TOPICS

    if advice := buffer_advice():
        pytest.skip(advice)
    fleet, heights = new_fleet(HEIGHT), []
    private = fleet.node()
    images = private.node.create_publisher(Image, "/pi1/image", USER_TOPICS["sensor"])
    private.spinner.subscribe(UInt32, "/pi1/height", heights.append, USER_TOPICS["reliable"])
    fleet.start()
    image = Image(height=1080, data=array.array("B", bytes(1920 * 1080 * 3)))
    until(lambda: images.publish(image) or len(heights) >= 10, "ten heights")
    assert {each.data for each in heights} == {1080}
    assert [file for file in fleet.family("pi1")[0].open_files() if "_port" in file.path] == []
