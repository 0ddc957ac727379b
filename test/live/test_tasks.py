"""A robot with several tasks, on real topics and in real workers."""

import itertools
import json

import psutil
import pytest
from harness import roboalloc, until

from roboalloc_ros import RequestError, loads

POINT = "type: geometry_msgs/msg/PointStamped"
FILE = f"""
machines: {{pi: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms:
  check:
    run: subjects:same
    allowed: fog
    subscribe: {{topic: image, {POINT}}}
    publish: {{topic: obstacle, {POINT}}}
  caption:
    run: subjects:nap
    params: {{seconds: 600}}
    profile: false
    allowed: fog
    subscribe: {{topic: image, {POINT}}}
  steer: {{run: subjects:same, after: check, allowed: fog, publish: {{topic: command, {POINT}}}}}
  listen: {{run: subjects:same, subscribe: {{topic: audio, {POINT}}}}}
tasks:
  obstacles: {{algorithms: check, priority: 1}}
  captions: {{algorithms: caption}}
"""


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(FILE).start()


def test_a_task_that_hangs_and_a_microphone_that_never_starts_stop_no_other(fleet):
    from geometry_msgs.msg import PointStamped

    own, heard, numbers = fleet.node(), {"obstacle": [], "command": []}, itertools.count(1)
    for topic, messages in heard.items():
        own.spinner.subscribe(PointStamped, f"/pi/{topic}", messages.append, 10)
    camera = own.node.create_publisher(PointStamped, "/pi/image", 10)

    def rows():
        image = PointStamped()
        image.point.x = float(next(numbers))
        camera.publish(image)
        return {each.task: each for each in fleet.remote.document.tasks}

    until(lambda: rows() and min(map(len, heard.values())) >= 30, "results of both quick tasks")
    until(lambda: rows()["steer"].served_rate and rows()["captions"].demand_rate, "their rates")
    assert [
        (rows()[name].answered, rows()[name].age_seconds) for name in ("captions", "listen")
    ] == [(0, None)] * 2
    assert {each.point.x for each in heard["command"][:20]} <= {
        x.point.x for x in heard["obstacle"]
    }
    shown = json.loads(roboalloc("status", "--json").stdout)["tasks"]
    assert (next(iter(shown)), shown["obstacles"]["pi"]["route"]) == ("obstacles", {"check": "fog"})
    assert loads(fleet.remote.snapshot(True, 60)).tasks.keys() == shown.keys()


def test_a_call_names_its_task_and_the_lower_priority_runs_nicer(fleet):
    client, usual = fleet.client("pi"), fleet.family("fog")[0].nice()
    urgent = client.run({"check": 7}, task="obstacles")
    lower = client.run(task="steer")
    assert (urgent.results, lower.results) == ({"check": 7}, {"steer": 7})
    niceness = [psutil.Process(each.trace[0].pid).nice() for each in (urgent, lower)]
    assert niceness == [usual, min(usual + 10, 19)]
    with pytest.raises(RequestError, match="did you mean 'obstacles'"):
        client.run({"check": 7}, task="obstacle")
