"""Topic nodes and actions in a fleet: state for each robot, a robot's own domain, cancelling."""

import contextlib
import itertools
import socket

import pytest
from harness import PATIENCE, hosts_in, until
from hosted import STAMPED, node_keys, point

from roboalloc_ros.fleet.base.domains import claim_domain

pytestmark = pytest.mark.long

TRACKER = f"""
machines: {{a: {{tier: robot}}, b: {{tier: robot}}, fog: {{tier: fog}}}}
algorithms:
  track:
    state: robot
    allowed: [requester, fog]
    subscribe: {{topic: frame, type: {STAMPED}, qos: reliable}}
    {node_keys("Tracker")}
    publish: {{topic: total, type: {STAMPED}}}
"""
COUNTER = """
machines: {pi1: {tier: robot}, fog: {tier: fog}}
algorithms:
  count:
    state: none
    allowed: fog
    profile: false
    action:
      name: /count
      type: roboalloc/action/ExampleCount
      command: python3 small_nodes.py Counter
      request: {up_to: input}
      result: numbers
    params: {pause_seconds: 0.02}
"""


class Robot:
    """Sends one frame at a time, each with the same x, and keeps the totals that come back."""

    def __init__(self, private, prefix, x):
        from geometry_msgs.msg import PointStamped

        from roboalloc_ros.nodes.base.qos import USER_TOPICS

        reliable = USER_TOPICS["reliable"]
        self.x, self._totals, self._stamps = x, {}, itertools.count(1)
        self._frames = private.node.create_publisher(PointStamped, f"{prefix}/frame", reliable)
        private.spinner.subscribe(PointStamped, f"{prefix}/total", self._keep, reliable)
        until(lambda: self._send() and self._totals, "a first total")

    def next_total(self):
        """The sum and the number of the frames that its copy has seen."""
        stamp = self._send()
        total = until(lambda: self._totals.get(stamp), "a total")
        return total.x, total.y

    def _send(self):
        stamp = next(self._stamps)
        self._frames.publish(point(self.x, stamp))
        return stamp

    def _keep(self, message):
        self._totals[message.header.stamp.sec] = message.point


@pytest.fixture
def other_domain():
    with socket.socket(socket.AF_UNIX) as claim:
        yield claim_domain(claim, range(101, 0, -1))


def test_each_robot_has_a_copy_and_hears_when_its_state_is_lost(new_fleet, other_domain):
    from roboalloc_ros.nodes.private import PrivateNode

    fleet = new_fleet(TRACKER)
    fleet.start(b={"robot_domain": other_domain, "robot_namespace": "/"})
    fleet.pin(track="fog")
    with contextlib.closing(PrivateNode("robot", domain=other_domain)) as in_own_domain:
        robots = [Robot(fleet.node(), "/a", 1), Robot(in_own_domain, "", 1000)]
        for robot in robots:
            totals = [robot.next_total() for _ in range(5)]
            first = int(totals[0][1])
            assert totals == [(robot.x * count, count) for count in range(first, first + 5)]
        fleet.pin(track="requester")
        for robot in robots:
            # The old copy may get more frames, until the robot has the new map.
            until(lambda robot=robot: robot.next_total() == (robot.x, 1), "a new copy")
    told = "the state of track was lost: it moved from fog to b"
    assert fleet.finding("state_lost", "b").message == told
    assert told in fleet.log("b")


def test_an_action_gives_its_result_and_is_cancelled_with_its_request(new_fleet):
    from roboalloc_ros.errors import RequestError

    fleet = new_fleet(COUNTER).start()
    client = fleet.client("pi1")
    first = client.run({"count": 3}, timeout=PATIENCE)
    assert (list(first.results["count"]), hosts_in(first)) == ([1, 2, 3], {"count": "fog"})

    future = client.submit({"count": 9000}, timeout=10 * PATIENCE)
    until(lambda: "counting to 9000" in fleet.log("fog"), "the goal")
    future.cancel()
    until(lambda: "gave up counting to 9000" in fleet.log("fog"), "the cancellation")

    with pytest.raises(RequestError):
        client.run({"count": 8000}, timeout=2)
    until(lambda: "gave up counting to 8000" in fleet.log("fog"), "the cancellation")
    assert client.run({"count": 1}, timeout=PATIENCE).trace[0].pid == first.trace[0].pid
