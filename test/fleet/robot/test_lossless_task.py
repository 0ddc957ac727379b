"""`deliver: all`: each message once and in order. Each case holds for functions and streams."""

import pytest
from counting_fleet import EVERY, NUMBER, CountingFleet, function, stream

from benchmarks.fleet.simulated.network import Weather
from benchmarks.fleet.simulated.users import EmptyGraph
from roboalloc_ros.fleet.host import streams
from roboalloc_ros.fleet.link import stream_ends
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.model.parts import Buffer

pytestmark = pytest.mark.usefixtures("ros")
each_kind = pytest.mark.parametrize("kind", [function, stream])


def numbers(last):
    return list(range(1, last + 1))


def lost(fleet):
    return fleet.loads()["see"].lost_messages


@each_kind
@pytest.mark.parametrize(("cut", "resends"), [(2, True), (6, False)])
def test_every_message_comes_through_loss_and_a_roam(kind, cut, resends):
    fleet = CountingFleet(kind(), loss=0.02, resends=resends)
    fleet.count(100, 9).roam(after=1, seconds=cut)
    fleet.clock.run(15)
    assert (dict(fleet.seen), fleet.out) == ({"fog": numbers(900)}, numbers(900))
    assert (lost(fleet), fleet.told("state_lost")) == (0, [])


@each_kind
def test_results_that_the_link_gave_up_are_sent_again_and_nothing_runs_twice(kind):
    fleet = CountingFleet(kind()).count(20, 8)
    fleet.drops = lambda packet: packet.sender == "fog" and 2 < fleet.clock.time < 7
    fleet.clock.run(15)
    assert (fleet.every_run, fleet.out) == (numbers(160), numbers(160))


@each_kind
def test_a_far_host_keeps_up(kind):
    fleet = CountingFleet(kind(), latency=0.04).count(100, 8)
    fleet.clock.run(8.3)
    assert fleet.out == numbers(800)


@each_kind
def test_beyond_the_buffer_the_oldest_are_lost_and_counted(kind):
    topic = EVERY.replace("all", "all, buffer: 1 s")
    fleet = CountingFleet(kind("state: robot, allowed: fog", topic)).count(10, 10)
    fleet.roam(after=2, seconds=4)
    fleet.clock.run(15)
    missing = set(numbers(100)) - set(fleet.out)
    assert (fleet.every_run, fleet.out) == (sorted(set(fleet.out)), sorted(set(fleet.out)))
    assert 20 <= len(missing) == lost(fleet) <= 45
    assert max(missing) - min(missing) == len(missing) - 1
    assert fleet.told("messages_lost") == [
        f"see has lost {len(missing)} messages of ticks; last, more waited than its 'buffer' of 1 s"
    ]


@each_kind
def test_a_buffer_may_be_a_size(kind):
    topic = EVERY.replace("all", "all, buffer: 10 kB")
    fleet = CountingFleet(kind("state: robot", topic))
    fleet.roam(after=0, seconds=4)
    fleet.count(10, 3, padding=950).clock.run(10)
    assert (fleet.out[-10:], len(fleet.out) + lost(fleet)) == (numbers(30)[-10:], 30)
    assert len(fleet.out) <= 16  # with those that had left


@each_kind
def test_a_host_that_stays_away_is_left_before_the_buffer_is_full(kind):
    fleet = CountingFleet(kind()).count(10, 20)
    fleet.roam(after=2, seconds=100, machine="fog")
    fleet.clock.run(22)
    assert (fleet.out, lost(fleet), len(fleet.seen["robot"]) > 170) == (numbers(200), 0, True)
    assert fleet.told("state_lost") == ["the state of see was lost: it moved from fog to robot"]


@each_kind
def test_a_host_that_restarts_gets_what_its_last_life_had_not_finished(kind):
    fleet = CountingFleet(kind(), latency=0.03).count(50, 8)
    fleet.clock.later(4, lambda: fleet.restart("fog"))
    fleet.clock.run(12)
    assert (fleet.out, fleet.known) == (numbers(400), numbers(400)[-len(fleet.known) :])
    assert fleet.told("state_lost") == ["the state of see was lost: it was started again on fog"]


def test_code_with_no_state_leaves_a_silent_host_at_once():
    fleet = CountingFleet(function("state: none")).count(20, 10)
    fleet.roam(after=5, seconds=3, machine="fog")
    fleet.clock.run(11)
    assert (fleet.out, fleet.longest_gap() < 1) == (numbers(200), True)


def test_a_topic_that_is_no_trigger_gives_the_list_since_the_last_request():
    imu = f"{{topic: imu, {NUMBER}, trigger: false, deliver: all}}"
    fleet = CountingFleet(function(subscribe=f"[{{topic: ticks, {NUMBER}}}, {imu}]"))
    fleet.count(10, 9).count(100, 8, "imu").roam(after=2, seconds=4)
    fleet.clock.run(12)
    lists = [[each["data"] for each in taken["imu"]] for taken in fleet.taken["see"]]
    assert ([n for each in lists for n in each], lists[-1]) == (numbers(800), [])
    assert len(fleet.out) < 60


def test_a_robots_rate_does_not_hold_back_what_must_all_be_delivered():
    machines = "machines: {robot: {tier: robot, rate: 1 Hz}, fog: {tier: fog}}\n"
    fleet = CountingFleet(machines + function()).count(10, 3)
    fleet.clock.run(3.2)
    assert fleet.out == numbers(30)


@pytest.mark.parametrize(
    ("qos", "state", "is_told"),
    [("reliable", "robot", True), ("sensor", "robot", False), ("reliable", "none", False)],
)
def test_drops_of_a_reliable_topic_for_code_with_state_are_told(qos, state, is_told):
    fleet = CountingFleet(function(f"state: {state}", f"{{topic: ticks, {NUMBER}, qos: {qos}}}"))
    fleet.count(10, 6).clock.run(2)
    assert fleet.told("messages_dropped") == []
    fleet.seconds["fog"] = 0.3
    fleet.clock.run(3)
    words = "see has state, and messages of ticks are dropped for newer ones; if it needs each, "
    assert fleet.told("messages_dropped") == [f"{words}give that topic 'deliver: all'"] * is_told


def test_a_backlog_of_a_stream_makes_no_more_results_than_the_link_can_take(monkeypatch):
    monkeypatch.setattr(streams, "_WAITING_RESULTS", Buffer(size=200_000))
    monkeypatch.setattr(streams, "_IN_WORKER_BYTES", 5_000)
    monkeypatch.setattr(stream_ends, "_MOST_OPEN_BYTES", 100_000)
    fleet = CountingFleet(stream())
    answer = fleet.feed

    def with_large_results(*given):
        seconds, outputs = answer(*given)
        return seconds, [*outputs, ("out", codec.encode(fleet.chance.randbytes(20_000)))]

    def publish(topic, message):
        fleet.out += [] if isinstance(message, bytes) else [message.data]

    fleet.feed = with_large_results
    fleet.robot.connect(publish, EmptyGraph(), "")
    fleet.count(20, 6, padding=1000).roam(after=1, seconds=4)
    fleet.clock.run(12)
    assert (fleet.out, lost(fleet)) == (numbers(120), 0)


def test_a_function_keeps_up_where_lost_packets_make_its_requests_wait():
    fleet = CountingFleet(function()).count(100, 15)
    fleet.weather["robot"] = Weather(loss=0.02)
    fleet.clock.run(15.6)
    assert fleet.out == numbers(1500)
