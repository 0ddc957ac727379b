"""Batches, and a worker's surroundings, in real workers."""

import pytest
from harness import until
from hosted import hosted
from photographs import photograph

from roboalloc_ros.fleet.wire import codec, compression
from roboalloc_ros.fleet.wire.composed import Compressed
from roboalloc_ros.fleet.workers import jobs


def outcomes_of(requests, gate, keys="run: 'batched:obey', params: {gate: GATE}"):
    """Each is another robot's, and all wait while a first one holds the worker."""
    found = {}
    with hosted(f"batch: 8, {keys.replace('GATE', str(gate))}") as it:
        with it.loop.lock:
            for number, values in enumerate(requests):
                blobs = [
                    x if isinstance(x, bytes | Compressed) else codec.encode(x) for x in values
                ]
                done = lambda outcome, number=number: found.update({number: outcome})  # noqa: E731
                it.pool.submit(jobs.Job("it", jobs.RUN, blobs, done, robot=f"r{number}"))
        gate.touch()
        until(lambda: len(found) == len(requests), "the outcomes")
    return [codec.decode(x.blobs[0]) if x.blobs else x.message for _, x in sorted(found.items())]


def test_what_waits_runs_together_and_each_gets_its_own_answer(tmp_path):
    got = outcomes_of([[n] for n in range(11)], tmp_path / "gate")
    assert got == [[n, 8 if n < 8 else 3] for n in range(11)]


def test_each_argument_is_a_list(tmp_path):
    assert outcomes_of([[1, 10], [2, 20]], tmp_path / "gate", "run: 'batched:add'") == [11, 22]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("raise", "ValueError: a bad frame (batched.py:"),
        ("crash", "exited with status 3"),
        ("refuse", "ValueError: not this one"),
        ("a set", "a value of type set cannot travel"),
        (b"\xc1", "a value is malformed"),
        (Compressed(b"not zstd", 100, False), "a coded value is malformed"),
    ],
)
def test_one_bad_frame_fails_only_itself(bad, words, tmp_path):
    got = outcomes_of([[0], [1], [bad], [3], [4]], tmp_path / "gate")
    assert words in got.pop(2)
    assert [each[0] for each in got] == [0, 1, 3, 4]


@pytest.mark.parametrize(("order", "words"), [("short", "a list of 2"), ("nothing", "NoneType")])
def test_an_answer_of_the_wrong_length_gives_nobody_anothers_result(order, words, tmp_path):
    for message in outcomes_of([[0], [order], [2]], tmp_path / "gate"):
        assert f"{words} for a batch of 3; with 'batch', return a list" in message


def test_what_must_not_run_twice_fails_as_a_batch_and_says_how_to_avoid_that(tmp_path):
    keys = "run: 'batched:obey', repeatable: false"
    for message in outcomes_of([[0], ["raise"]], tmp_path / "gate", keys):
        assert "return the exception in place of the one bad result" in message


def test_a_worker_restores_a_compressed_frame_itself():
    blob = codec.encode(photograph())
    coded, has_jpeg = compression.shrink(blob, 90)
    with hosted("run: 'builtins:len'") as it:
        outcome = it.pool.perform("it", jobs.RUN, [Compressed(coded, len(blob), has_jpeg)])
    assert (has_jpeg, codec.decode(outcome.blobs[0])) == (True, len(photograph()))
    assert outcome.decode_seconds > 0


def test_env_reaches_only_its_own_worker():
    with hosted("run: 'batched:surroundings', env: {MODE: 7, WHERE: '${MODE}$PATH'}") as it:
        assert it.run("MODE") == "7"
        assert "$PATH" not in it.run("WHERE")
    with hosted("run: 'batched:surroundings'") as it:
        assert it.run("MODE") is None


def test_a_run_lasts_until_its_kernels_have_ended():
    with hosted("run: 'batched:queue_kernel'") as it:
        assert it.outcome(0.2).run_seconds >= 0.2
