"""Frames and results are matched, against a made-up node on a clock that the test moves."""

import heapq
import itertools
import random
from types import SimpleNamespace

import pytest
from hosted import algorithm_of, node_keys

from roboalloc_ros.fleet.hosting.exchange import Exchange, News
from roboalloc_ros.fleet.hosting.feeding import Meal
from roboalloc_ros.fleet.hosting.frame_signs import FrameSigns
from roboalloc_ros.fleet.hosting.habits import Habits
from roboalloc_ros.fleet.hosting.headroom import Headroom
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

    def __init__(self, lag, stamps, is_seen=False, silence=None, is_followed=False):
        self.time = self.free = self.busy = 0.0
        self.knocks, self.overtakes = 0, False
        self._lag, self._stamps, self._is_seen = lag, stamps, is_seen
        self._due, self._order = [], itertools.count()
        keys = node_keys("Any").replace(
            "feed", f"silence: {silence} s, feed" if silence else "feed"
        )
        signs = FrameSigns(algorithm_of(keys), is_followed)
        headroom = Headroom(self, {}, self, self.now, None)
        self._exchange = Exchange(
            self, ["/out"], self, self.now, Habits(), silence, signs, headroom
        )

    def now(self):
        return self.time

    def run(self, number, stamp=None):
        """The number in the frame's result, and the notes."""
        notes, began = RunNotes(), self.time
        stamp = stamp or number + 1
        meal = Meal({}, {"/in": message(number, stamp)}, frozenset([stamp * 10**9]))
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


class BehindNode(MadeUpNode):
    """Answers a frame when the next one comes, as an approximate synchroniser does."""

    def __init__(self, **options):
        super().__init__(None, True, **options)
        self._held = None

    def publish(self, topic, frame):
        self.free = max(self.free, self.time) + CALLBACK
        if self._held:
            self.expect(self.free, self._held)
        self._held = frame


def late(notes):
    return [(each.runs_ago, each.value["/out"].number) for each in notes.late]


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
def test_a_stamped_result_goes_to_its_own_frame_however_late_it_is(seed):
    rng = random.Random(seed)
    lags = [rng.choice([None, 0.0, 0.0, rng.random() * 3]) for _ in range(60)] + [None] * 10
    node = MadeUpNode(lags.__getitem__, True)
    placed = []
    for number in range(70):
        node.time += 4 * (number == 69)
        result, notes = node.run(number)
        placed += [(number - ago, each) for ago, each in [(0, result), *late(notes)]]
    wanted = [(number, number) for number, lag in enumerate(lags) if lag is not None]
    assert sorted(each for each in placed if each[1] is not None) == wanted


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
    assert "'mode: stream'" in notes.warning


@pytest.mark.parametrize("silence", [None, 0.5])
def test_a_node_that_is_a_frame_behind_keeps_its_rate_and_loses_nothing(silence):
    node = BehindNode(silence=silence)
    node.run(0)
    for number in range(1, 40):
        result, notes = node.run(number)
        assert (result, late(notes), notes.warning) == (None, [(1, number - 1)], "")
        assert node.seconds < CALLBACK + 0.002


def test_a_node_that_falls_behind_later_is_waited_for_once():
    node = BehindNode()
    for number in range(10):
        node.expect(node.time + CALLBACK / 2, message(number, number + 1))
        node._held = None
        assert node.run(number)[0] == number
    node._held, began = None, node.time
    assert [late(node.run(n)[1]) for n in range(10, 40)][1:] == [[(1, n)] for n in range(10, 39)]
    assert node.time - began < 1.5 + 30 * CALLBACK


def test_a_run_with_no_frame_counts_for_a_late_result():
    node = BehindNode()
    node.run(0)
    assert node._exchange.run(Meal({}, {}), RunNotes()) == {}
    assert late(node.run(1)[1]) == [(2, 0)]


def test_late_results_that_other_algorithms_miss_are_told():
    node = BehindNode(is_followed=True)
    notes = [node.run(number)[1] for number in range(2)][-1]
    assert late(notes) == [(1, 0)]
    assert "get None; write 'mode: stream'" in notes.warning


def test_a_late_result_with_the_stamp_of_two_robots_frames_is_no_ones():
    node = BehindNode()
    node.run(0, stamp=1)
    node.run(1, stamp=2)
    for number in range(2, 12):
        result, notes = node.run(number, stamp=(number + 3) // 2)
        assert (result, notes.late) == (None, [])
        assert notes.warning.endswith("and was dropped; add 'state: robot'")


@pytest.mark.parametrize("silence", [None, 0.01])
def test_a_node_on_a_timer_is_told_to_be_a_stream_and_a_key_that_is_set_is_not_advised(silence):
    node = MadeUpNode(lambda number: None, False, silence=silence)
    for tick in range(1, 40):
        node.expect(0.31 * tick, message(0, 0))
    warnings = []
    for number in range(30):
        node.time += 0.1
        warnings.append(node.run(number)[1].warning)
    assert "between frames, as on a timer" in warnings[-1]
    assert not silence or not any("silence" in each for each in warnings)
