"""Messages are held back for a made-up executor, on a clock that the test moves."""

from collections import deque

import pytest

from roboalloc_ros.fleet.hosting.headroom import Headroom

KNOCK, QUICK, DEEP = 0.0003, 0.0002, 2000


class MadeUpExecutor:
    """In each pass it takes one message of each topic, and then answers a knock.

    A message is the seconds that its callback takes. `shows` is what its threads seem to do.
    """

    def __init__(self, depth, shows="truth", has_knocks=True):
        self.time = self.free = 0.0
        self.taken, self.knocks, self.longest = [], 0, 0
        self.has_knocks, self._shows = has_knocks, shows
        self._queues = {topic: deque(maxlen=depth) for topic in ("/a", "/b", "/newest")}
        self._open, self._answered = 0, 0.0
        self.headroom = Headroom(
            self, {"/a": depth, "/b": depth}, self, lambda: self.time, self.sleep
        )

    def give(self, topic, seconds):
        """For how long it was held."""
        began = self.time
        self.headroom.give(topic, str(seconds).encode())
        return self.time - began

    def sleep(self, seconds):
        self.time += seconds
        while self.free < self.time and (self._open or any(self._queues.values())):
            for topic, queue in self._queues.items():
                if queue:
                    self.free += float(queue.popleft())
                    self.taken.append(topic)
            if self._open:
                self._open -= 1
                self.free = self._answered = self.free + KNOCK
        self.free = max(self.free, self.time)

    def publish(self, topic, message):
        self._queues[topic].append(message)
        self.longest = max(self.longest, len(self._queues[topic]))

    def knock(self):
        self.knocks += 1
        self._open += self.has_knocks

    def is_answered(self, seconds):
        deadline = self.time + seconds
        while (self._open or self._answered > self.time) and self.time < deadline:
            self.sleep(QUICK)
        return not self._open and self._answered <= self.time

    def is_at_rest(self):
        is_idle = self.free <= self.time and not any(self._queues.values())
        return {"truth": is_idle, "rest": True, "work": False}[self._shows]

    def excuse_all(self):
        self._shows = "truth"


@pytest.mark.parametrize("depth", [1, 5, DEEP])
@pytest.mark.parametrize("shows", ["truth", "work"])
def test_a_backlog_behind_a_long_callback_is_taken_whole_and_quickly(depth, shows):
    node = MadeUpExecutor(depth, shows)
    for seconds in (7.0, *[QUICK] * 500):
        node.give("/a", seconds)
    node.headroom.drain()
    assert len(node.taken) == 501
    assert node.time < 7 + 500 * 0.002


@pytest.mark.parametrize("shows", ["truth", "rest", "work"])
def test_a_node_that_is_too_slow_is_seen_to_be_and_its_queue_never_overflows(shows):
    node = MadeUpExecutor(200, shows)
    for number in range(1000):
        node.sleep(max(0.01 * number - node.time, 0))
        node.give("/a", 0.03)
    assert node.headroom.behind_seconds > 20
    assert (node.headroom.drain(node.time + 1), node.headroom.drain()) == (False, True)
    assert (len(node.taken), node.headroom.behind_seconds) == (1000, 0)


@pytest.mark.parametrize(("shows", "most_knocks"), [("truth", 40), ("work", 500)])
def test_a_node_that_keeps_up_is_never_waited_for(shows, most_knocks):
    node = MadeUpExecutor(DEEP, shows)
    for _ in range(500):
        assert node.give("/a", 0.002) == 0
        node.sleep(0.01)
    assert (len(node.taken), node.knocks <= most_knocks) == (500, True)


def test_a_backlog_of_two_topics_keeps_its_order():
    node = MadeUpExecutor(DEEP)
    order = ["/b", *["/a"] * 10] * 20
    for topic in order:
        node.give(topic, QUICK)
    node.headroom.drain()
    before = [node.taken[:at].count("/a") for at, topic in enumerate(node.taken) if topic == "/b"]
    assert before == pytest.approx(range(0, 200, 10), abs=1)


def test_the_newest_of_a_topic_never_waits():
    node = MadeUpExecutor(1)
    node.give("/a", 3.0)
    assert [node.give("/newest", QUICK) for _ in range(20)] == [0] * 20


def test_a_node_with_no_knocks_and_a_thread_that_never_rests_is_not_waited_for_for_good():
    node = MadeUpExecutor(1, "work", has_knocks=False)
    for _ in range(100):
        node.give("/a", 0.004)
    node.headroom.drain()
    assert (len(node.taken), node.time < 6) == (100, True)


def test_settling_ends_when_all_is_dealt_with_or_the_time_is_over():
    node = MadeUpExecutor(DEEP)
    node.give("/newest", 2.0)
    node.headroom.settle(0.5, awaits_threads=True)
    assert node.time == pytest.approx(0.5, abs=0.01)
    node.headroom.settle(5.0, awaits_threads=True)
    assert node.time == pytest.approx(2.0, abs=0.01)
