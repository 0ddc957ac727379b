"""The markers that a viewer receives from a real allocator. The tests share a fleet, in order."""

import math

import pytest
import yaml
from harness import until
from paths import ROOT

VIEW = yaml.safe_load((ROOT / "config/roboalloc.rviz").read_text())["Visualization Manager"]
PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi: {tier: robot, memory: 4 GB}
  "zoë": {tier: robot}
  fog: {tier: fog}
algorithms:
  first: {run: "subjects:double", sample: "subjects:numbers"}
  second: {run: "subjects:square", after: first}
"""


class Viewer:
    """It subscribes as the shipped configuration says, and keeps markers by RViz's rules."""

    def __init__(self, fleet):
        from rclpy import qos
        from visualization_msgs.msg import MarkerArray

        (topic,) = (display["Topic"] for display in VIEW["Displays"])
        profile = qos.QoSProfile(
            depth=10,
            durability=qos.DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
            reliability=qos.ReliabilityPolicy[topic["Reliability Policy"].upper()],
        )
        self.arrays, self.shown = [], {}
        self.private = fleet.node()
        self.private.spinner.subscribe(MarkerArray, topic["Value"], self._receive, profile)

    def _receive(self, array):
        shown = dict(self.shown)
        for marker in array.markers:
            if marker.action == marker.DELETEALL:
                shown.clear()
            else:
                shown[marker.ns, marker.id] = marker
        self.shown = shown
        self.arrays.append(array)

    def showing(self, words):
        """All that is shown, once some text has these words."""

        def look():
            markers = list(self.shown.values())
            return any(words in marker.text for marker in markers) and markers

        return until(look, f"a marker that says '{words}'")


@pytest.fixture(scope="module")
def fleet(new_module_fleet):
    return new_module_fleet(PROBLEM).start(fog={"emulate_latency": 0.02})


@pytest.fixture(scope="module")
def viewer(fleet):
    return Viewer(fleet)


def lane_of(markers, algorithm):
    def height(marker):
        return marker.pose.position.y

    (chip,) = [m for m in markers if m.ns == "algorithms" and m.text.startswith(algorithm)]
    cards = [m for m in markers if m.ns == "machines" and m.text]
    return min(cards, key=lambda card: abs(height(card) - height(chip))).text.split()[0]


def test_a_late_viewer_gets_the_whole_picture(viewer):
    markers = viewer.showing("Map 1:")
    groups = {"machines", "links", "algorithms", "critical path", "memory", "captions"}
    assert {marker.ns for marker in markers} >= groups
    cards = {m.text.split()[0]: m.text for m in markers if m.ns == "machines" and m.text}
    assert cards.keys() == {"fog", "each", "pi", "zo\\xeb"}
    assert "emulated: +20 ms" in cards["fog"]
    assert "of 4 GB" in cards["pi"]


def test_the_shipped_camera_sees_all_of_it_in_the_fixed_frame(viewer):
    markers = viewer.showing("Map 1:")
    assert {m.header.frame_id for m in markers} == {VIEW["Global Options"]["Fixed Frame"]}
    # RViz's field of view is 45 degrees high, and the shipped window is 16:9 or wider.
    seen = VIEW["Views"]["Current"]["Distance"] * math.tan(math.radians(22.5))
    reach = max(max(abs(p.x) * 9 / 16, abs(p.y)) for m in markers for p in m.points)
    assert 0.9 * seen < reach < seen


def test_no_transform_is_published(viewer):
    viewer.showing("Map 1:")
    topics = dict(viewer.private.node.get_topic_names_and_types())
    assert "/roboalloc/markers" in topics
    assert not [name for name in topics if name.endswith(("/tf", "/tf_static"))]


def test_nothing_stale_is_left_after_a_move(fleet, viewer):
    for hosts in ({"first": "pi", "second": "fog"}, {"first": "fog", "second": "requester"}):
        markers = viewer.showing(f"Map {fleet.pin(**hosts).epoch}:")
        lanes = {name: lane_of(markers, name).replace("each", "requester") for name in hosts}
        assert lanes == hosts
        assert any("pi (robot)" in m.text for m in markers) == ("pi" in hosts.values())
        assert sum(m.text.startswith("Map ") for m in markers) == 1


def test_a_lost_machine_is_marked(fleet, viewer):
    fleet.supervisor.kill("zoë")
    markers = viewer.showing("zo\\xeb\nLOST")
    assert sum(m.text.startswith("zo\\xeb\n") for m in markers) == 1
    assert any("1 of 2 ready" in marker.text for marker in markers)


def test_each_array_stands_alone_is_small_and_differs_from_the_last(viewer):
    from rclpy.serialization import serialize_message

    arrays = list(viewer.arrays)
    assert arrays
    for before, array in zip([None, *arrays], arrays, strict=False):
        first = array.markers[0]
        assert (first.action, first.ns) == (first.DELETEALL, "")
        assert len({(m.ns, m.id) for m in array.markers}) == len(array.markers)
        assert all(marker.text.isascii() for marker in array.markers)
        assert len(serialize_message(array)) < 20_000
        assert array != before


def test_an_allocator_that_steps_back_takes_its_latched_picture_away(fleet, viewer):
    senior, instance = fleet.family("allocator")[0], fleet.status().allocator
    senior.suspend()
    try:
        fleet.start_allocator("junior", automatic=False)
        fleet.status(lambda now: now.allocator != instance)
    finally:
        senior.resume()
    until(lambda: any(not array.markers for array in viewer.arrays), "an empty array")
    viewer.showing("a second allocator")
    late = Viewer(fleet)
    until(lambda: any(not array.markers for array in late.arrays), "a latched empty array")
    assert late.showing("Map ")


def test_a_picture_that_is_finished_after_stepping_back_is_not_latched(fleet):
    from visualization_msgs.msg import MarkerArray

    from roboalloc_ros.fleet.wire.documents import StatusDocument
    from roboalloc_ros.fleet.wire.load import FleetLoad
    from roboalloc_ros.nodes.base import qos
    from roboalloc_ros.nodes.displays.markers import MarkerPublisher

    private, arrays = fleet.node(), []
    publisher = MarkerPublisher(private.node, private.loop)
    publisher.set_acting(True)
    publisher.set_acting(False)
    publisher.show(fleet.status(), FleetLoad(), StatusDocument())
    private.spinner.subscribe(MarkerArray, "markers", arrays.append, qos.LATCHED)
    assert not until(lambda: arrays, "the latched array")[0].markers
    publisher.set_acting(True)
    publisher.show(fleet.status(), FleetLoad(), StatusDocument())
    until(lambda: arrays[-1].markers, "a picture")
