"""Each way in which a robot's topic can stay silent is told apart, with its remedy."""

import pytest

from roboalloc_ros import loads
from roboalloc_ros.fleet.base.identity import identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.requests.pipeline import pipelines_of
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskInputs
from roboalloc_ros.fleet.robot.topics.topic_watch import Endpoint, TopicWatch

IMAGE, PACKED, POINT = "s/msg/Image", "s/msg/CompressedImage", "g/msg/Point"
CAMERA, OTHER_ROBOT = Endpoint("/cam", IMAGE, "sensor"), Endpoint("/x", IMAGE, "sensor", True)


class Watched:
    """It is its own graph: `sending` and `taking` have the endpoints of each name."""

    def __init__(self, sending, taking=None, keys="", out=""):
        self.time, self.sending, self.taking = 1.0, sending, taking or {}
        topics = f"subscribe: {{topic: image, type: {IMAGE}, {keys}}}"
        topics += f", publish: {{topic: found, type: {POINT}, {out}}}"
        problem = loads(f"algorithms: {{see: {{run: 'm:f', {topics}}}}}", live=True)
        me, now = identify(problem, MachineSettings(machine="pi")), lambda: self.time
        self._notices = Notices("pi", now)
        self._inputs = TaskInputs(me, *pipelines_of(me), now, self._notices)
        self._watch = TopicWatch(me, [self._inputs], self, now, self._notices)

    def full_name(self, topic):
        return f"/pi/{topic.topic}"

    def names(self):
        return [*self.sending, *self.taking]

    def publishers(self, name):
        return self.sending.get(name, [])

    def subscribers(self, name):
        return self.taking.get(name, [])

    def film(self, frames):
        for _ in range(frames):
            self.time += 0.1
            self._inputs.receive("image", dict, 0)
        return self

    def told(self, after=6):
        self.time += after
        self._watch.review()
        return [each.message for each in self._notices.findings()]


@pytest.mark.parametrize(
    ("sending", "keys", "words"),
    [
        ({}, "", "nothing publishes /pi/image; start its publisher"),
        ({"/image": [CAMERA]}, "", "there is /image: set robot_namespace"),
        ({"/pi/image/compressed": [CAMERA]}, "", "there is /pi/image/compressed"),
        ({"/pi/image": [CAMERA._replace(type=PACKED)]}, "", f"/cam publishes {PACKED} on /pi/im"),
        ({"/pi/image": [CAMERA]}, "qos: reliable", "cannot match 'qos: reliable'; write 'qos: sen"),
        ({"/pi/image": [CAMERA._replace(qos="reliable")]}, "qos: latched", "write 'qos: reliable'"),
        ({"/pi/image": [CAMERA._replace(qos="latched")]}, "", "once, write 'qos: latched'"),
        ({"/pi/image": [CAMERA]}, "", "nothing has come on /pi/image from /cam"),
    ],
)
def test_an_input_that_never_comes_is_explained_until_it_does(sending, keys, words):
    robot = Watched(sending, keys=keys)
    assert robot.told(after=3) == []
    (told,) = robot.told()
    assert words in told
    assert robot.film(1).told(after=0) == []


def test_another_robots_camera_is_not_suggested():
    robot = Watched({"/pi2/image": [CAMERA]}, {"/pi2/image": [OTHER_ROBOT]})
    assert "pi2" not in robot.told()[0]


def test_a_camera_that_hangs_is_told_from_one_that_has_gone():
    robot = Watched({"/pi/image": [CAMERA]}).film(10)
    assert robot.told()[0].startswith("/cam has stopped publishing on /pi/image")
    robot.sending.clear()
    assert [each[:17] for each in robot.told()] == ["nothing publishes"]


def test_a_rare_event_is_no_fault():
    assert Watched({"/pi/image": [CAMERA]}).film(2).told(after=600) == []


@pytest.mark.parametrize(
    ("taking", "out", "words"),
    [
        ({"/pi/found": [Endpoint("/arm", IMAGE, "sensor")]}, "", f"/arm takes {IMAGE} on /pi/fo"),
        ({"/pi/found": [Endpoint("/arm", POINT, "reliable")]}, "qos: sensor", "'qos: reliable'"),
        ({"/found": [Endpoint("/arm", POINT, "sensor")]}, "", "/arm waits on /found"),
        ({"/pi/found": [Endpoint("/arm", POINT, "sensor")]}, "", None),
        ({}, "", None),
    ],
)
def test_a_node_that_cannot_get_the_results_is_named(taking, out, words):
    told = Watched({}, taking, out=out).film(1).told(after=0)
    assert [words in each for each in told] == [True] * bool(words)
