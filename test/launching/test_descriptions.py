"""The launch files, run by ROS's own launch system wherever that is installed."""

import signal
import sys

import pytest
from harness import PATIENCE, hosts_in, until
from paths import ROOT
from releases import CHANGED_ON_PURPOSE, losses, recorded
from static_interface import launch_file

from roboalloc_ros.cli.status import is_formed
from roboalloc_ros.launching.processes import Process

pytest.importorskip("launch.actions", reason="ROS's launch package is not installed")

LAUNCH = ROOT / "launch"
RUNNER = """
import signal
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
arguments = [tuple(each.split(":=")) for each in sys.argv[2:]]
service = LaunchService(noninteractive=True)
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


def launch(fleet, label, name, *arguments):
    command = (sys.executable, "-c", RUNNER, str(LAUNCH / f"{name}.launch.py"), *arguments)
    fleet.supervisor.start([Process(label, command)])


def interrupt(fleet):
    labels = list(fleet.supervisor.running)
    fleet.supervisor.stop(number=signal.SIGINT)
    assert all("process has finished cleanly" in fleet.log(label) for label in labels)


@pytest.mark.parametrize("path", sorted(LAUNCH.glob("*.launch.py")), ids=lambda path: path.name)
def test_every_argument_is_described(ros, path):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    arguments = get_launch_description_from_python_launch_file(str(path)).get_launch_arguments()
    assert "namespace" in [each.name for each in arguments]
    assert [each.name for each in arguments if "no description" in each.description] == []


def test_ros_sees_every_released_argument(ros, release):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    def default_of(argument):
        parts = argument.default_value
        return None if parts is None else "".join(part.text for part in parts)

    for name, released in recorded(release, "interface")["launch_arguments"].items():
        description = get_launch_description_from_python_launch_file(str(LAUNCH / name))
        defaults = {each.name: default_of(each) for each in description.get_launch_arguments()}
        lost = {f"/{name}{each}" for each in losses(released, launch_file(defaults))}
        assert lost <= set(CHANGED_ON_PURPOSE)


def test_an_include_leaves_its_parents_arguments_as_they_were(ros):
    from launch.actions import ExecuteProcess, IncludeLaunchDescription

    from launch import LaunchContext

    def started_by(entity):
        if isinstance(entity, ExecuteProcess):
            return [entity]
        return [each for inner in entity.visit(context) or () for each in started_by(inner)]

    context, parents = LaunchContext(), {"namespace": "", "problem": "p.yaml"}
    context.launch_configurations.update(parents)
    file, given = str(LAUNCH / "machine.launch.py"), [("problem", "p.yaml")]
    assert len(started_by(IncludeLaunchDescription(file, launch_arguments=given))) == 1
    assert context.launch_configurations == parents


def test_machines_and_the_allocator_form_a_fleet(new_fleet):
    fleet = new_fleet("algorithms: {one: {run: 'subjects:one', allowed: fog}}")
    problem = f"problem:={fleet.path}"
    launch(fleet, "allocator", "allocator", problem, "time_limit:=2")
    launch(fleet, "robot", "machine", problem, "machine:=007")
    launch(fleet, "fog", "machine", problem, "machine:=no", "tier:=fog")
    fleet.status(lambda now: len(now.machines) == 2 and is_formed(now))
    assert hosts_in(fleet.client("007").run()) == {"one": "no"}
    interrupt(fleet)


def test_a_process_that_froze_is_started_again_and_one_that_was_killed_is_not(new_fleet):
    fleet = new_fleet("algorithms: {one: {run: 'subjects:one'}}")
    launch(fleet, "robot", "machine", f"problem:={fleet.path}", "machine:=pi1")
    for starts, number in enumerate((signal.SIGALRM, signal.SIGKILL), start=1):
        until(lambda starts=starts: fleet.log("robot").count("is up in") == starts, "its start")
        fleet.family("robot")[0].children()[0].send_signal(number)
    fleet.supervisor.running["robot"].wait(PATIENCE)
    assert fleet.log("robot").count("process started") == 2


def test_the_demo_keeps_requests_flowing(new_fleet):
    fleet = new_fleet("")
    launch(fleet, "demo", "demo")
    assert fleet.status(lambda now: any(row.answered for row in now.machines)).map.epoch
    assert fleet.order().success
    interrupt(fleet)
