"""Frames and results are matched, against a made-up node on a clock that the test moves."""

import heapq
import itertools
import random
from types import SimpleNamespace

import pytest

from roboalloc_ros.fleet.hosting.exchange import Exchange, News
from roboalloc_ros.fleet.hosting.feeding import Meal
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.workers.stages import RunNotes

CALLBACK, WAY = 0.02, 0.0005


def message(number, stamp):
    return SimpleNamespace(
        number=number, header=SimpleNamespace(stamp=SimpleNamespace(sec=stamp, nanosec=0))
    )


class MadeUpNode:
    """Its callback takes CALLBACK. `lag(number)` is how much later the result comes; None: never.

    With `is_seen`, its threads show as busy until the result is on its way.
    """

    def __init__(self, lag, stamps, is_seen=False, silence=None):
        self.time = self.free = self.busy = 0.0
        self.knocks, self.overtakes = 0, False
        self._lag, self._stamps, self._is_seen = lag, stamps, is_seen
        self._due, self._order = [], itertools.count()
        self._exchange = Exchange(self, ["/out"], self, lambda: self.time, Habits(), silence)

    def run(self, number):
        """The number in the frame's result, and the notes."""
        notes, began = RunNotes(), self.time
        meal = Meal({}, {"/in": message(number, number + 1)}, frozenset([(number + 1) * 10**9]))
        results = self._exchange.run(meal, notes)
        self.seconds = self.time - began
        return results["/out"].number if results else None, notes

    def publish(self, topic, frame):
        self.free = max(self.free, self.time) + CALLBACK
        if (lag := self._lag(frame.number)) is not None:
            self.busy = self.free + (lag - WAY) * self._is_seen
            self.expect(self.free + lag, message(frame.number, self._stamps * (frame.number + 1)))

    def expect(self, time, result):
        heapq.heappush(self._due, (time, next(self._order), result))

    def knock(self):
        self.knocks += 1
        self._due = sorted(each for each in self._due if each[2])
        self.expect(max(self.free * (not self.overtakes), self.time) + WAY, None)
        self.overtakes = False

    def take(self, seconds):
        self.time = min([self.time + seconds, *(max(t, self.time) for t, *_ in self._due)]) + 1e-6
        come = []
        while self._due and self._due[0][0] <= self.time:
            come.append(heapq.heappop(self._due)[2])
        return News([("/out", each) for each in come if each], None in come)

    def is_at_rest(self):
        return self.time > self.busy

    def excuse_naps(self):
        pass


@pytest.mark.parametrize("stamps", [True, False])
def test_silence_costs_a_prompt_node_nothing(stamps):
    node = MadeUpNode(lambda number: None if number % 5 else 0.0, stamps)
    for number in range(50):
        result, notes = node.run(number)
        assert (result, notes.silent) == ((None, True) if number % 5 else (number, False))
        assert node.seconds < CALLBACK + 0.002


def test_a_knock_that_overtakes_its_frame_does_not_pass_for_silence():
    node = MadeUpNode(lambda number: 0.0, False)
    for number in range(30):
        node.overtakes = number == 20
        assert node.run(number)[0] == number


def test_a_node_that_has_never_answered_is_waited_for_ever_less_and_the_wait_is_no_runtime():
    node = MadeUpNode(lambda number: None, True)
    runs = [(node.run(number)[1].idle_seconds, node.seconds) for number in range(8)]
    assert runs[0][0] == pytest.approx(1, abs=0.01)
    assert runs[-1][0] < 0.001
    assert [seconds - idle for idle, seconds in runs] == pytest.approx([CALLBACK] * 8, abs=0.002)


def test_a_node_that_stamps_every_result_is_spared_the_knock():
    node = MadeUpNode(lambda number: 0.0 if number != 40 else None, True)
    assert [node.run(number)[0] for number in range(40)] == list(range(40))
    assert node.knocks < 10
    assert [node.run(number)[0] for number in (40, 41)] == [None, 41]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("stamps", [True, False])
def test_a_node_that_works_in_a_thread_is_waited_for_however_long_it_takes(stamps, seed):
    rng = random.Random(seed)
    lags = [rng.choice([None, 0.001, 0.05, rng.random() * 3]) for _ in range(60)]
    node = MadeUpNode(lags.__getitem__, stamps, is_seen=True)
    wanted = [None if lag is None else number for number, lag in enumerate(lags)]
    assert [node.run(number)[0] for number in range(60)] == wanted


@pytest.mark.parametrize("seed", range(20))
def test_a_stamped_result_never_goes_to_another_frame_however_late_it_is(seed):
    rng = random.Random(seed)
    lags = [rng.choice([None, 0.0, 0.0, rng.random() * 3]) for _ in range(60)]
    node = MadeUpNode(lags.__getitem__, True)
    assert all(node.run(number)[0] in (number, None) for number in range(60))


def test_a_lag_that_shows_in_no_thread_is_learnt():
    node = MadeUpNode(lambda number: None if number % 3 else 0.1 + number % 2 * 0.05, False)
    assert [node.run(n)[0] for n in range(30)] == [None if n % 3 else n for n in range(30)]


@pytest.mark.parametrize("first_tick", [0.025, 0.04, 0.06, 0.09])
def test_a_node_that_answers_on_a_timer_is_waited_for_whatever_its_phase(first_tick):
    node = MadeUpNode(lambda number: (first_tick - node.free) % 0.1, False)
    assert [node.run(number)[0] for number in range(30)] == list(range(30))


def test_a_result_that_comes_between_frames_is_dropped_and_told():
    node = MadeUpNode(lambda number: 0.3 if number >= 10 else 0.0, False)
    assert [node.run(number)[0] for number in range(11)] == [*range(10), None]
    node.time += 1
    result, notes = node.run(11)
    assert result == 11
    assert "came after its frame was taken to have none" in notes.warning


def test_silence_from_the_file_is_waited_out_and_no_longer():
    node = MadeUpNode(lambda number: {20: 0.4, 21: None}.get(number, 0.0), False, silence=0.5)
    assert [node.run(number)[0] for number in range(22)] == [*range(21), None]
    assert node.seconds == pytest.approx(CALLBACK + 0.5, abs=0.002)


def test_a_second_message_for_a_frame_is_not_the_next_frames():
    node = MadeUpNode(lambda number: None if number else 0.0, False)
    node.expect(CALLBACK / 2, message(0, 0))
    (first, _), (second, notes) = node.run(0), node.run(1)
    assert (first, second) == (0, None)
    assert "more than one message on /out" in notes.warning
