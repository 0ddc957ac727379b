"""A hosted service, where the fleet has a discovery server."""

import os
import shutil
import sys

import pytest
from namespaces import run_alone
from preloads import CALL_ONCE, FINDER

SERVER = "127.0.0.1:11811"
AND_SEE_IT_IN_THE_FLEET = """
import os, subprocess, sys
from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.launching.processes import Process
from roboalloc_ros.launching.supervisor import Supervisor
from roboalloc_ros.model.file import load
from roboalloc_ros.nodes.hosting.service_stage import ServiceStage

LOOK = '''
import time, rclpy
rclpy.init()
node = rclpy.create_node("other")
while "spot_finder" not in node.get_node_names():
    time.sleep(0.05)
print("the fleet sees the node")
'''
server = "env -u ROS_DISCOVERY_SERVER fastdds discovery -i 0 -l 127.0.0.1 -p 11811"
stage = ServiceStage(Recipe(load("problem.yaml", live=True).algorithms["find"]))
with Supervisor() as supervisor:
    supervisor.start([Process("server", tuple(server.split()))])
    try:
        stage.load()
        subprocess.run([sys.executable, "-c", LOOK], env=os.environ | dict(ROS_SUPER_CLIENT="TRUE"))
    finally:
        stage.close()
"""


@pytest.fixture
def run(on_fast_dds, tmp_path):
    (tmp_path / "problem.yaml").write_text(FINDER)

    def with_a_server_named(script, **variables):
        command = (sys.executable, "-c", script)
        return run_alone(*command, cwd=tmp_path, ROS_DISCOVERY_SERVER=SERVER, **variables)

    return with_a_server_named


@pytest.mark.parametrize("within", ["SUBNET", "LOCALHOST"])
def test_it_answers_while_the_server_is_out_of_reach(run, within):
    done = run(CALL_ONCE, ROS_AUTOMATIC_DISCOVERY_RANGE=within)
    assert done.stdout.split()[-1:] == ["1.0"], done.stderr


def test_its_node_is_still_in_the_fleets_graph(run):
    path = os.pathsep.join((os.path.dirname(sys.executable), os.environ["PATH"]))
    if not shutil.which("fastdds", path=path):
        pytest.skip("needs the command fastdds")
    done = run(AND_SEE_IT_IN_THE_FLEET, PATH=path)
    assert "the fleet sees the node" in done.stdout, done.stderr
