"""Algorithms and workers that misbehave cost one request, and no more."""

import os
import signal

import numpy as np
import pytest
from harness import PATIENCE, until

from roboalloc_ros import PayloadError, RequestError
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD

PROBLEM = """
recovery: 600 s  # so that a busy computer gives no algorithm a standby
machines:
  pi: {tier: robot}
  fog: {tier: fog}
  narrow: {tier: fog, slots: 1}
algorithms:
  a: {run: "subjects:obey", params: {name: a}, sample: "subjects:nothing", memory_limit: 800 MB}
  b: {run: "subjects:obey", params: {name: b}, sample: "subjects:nothing"}
  c: {run: "subjects:obey", params: {name: c}, sample: "subjects:nothing", timeout: 3 s}
"""


@pytest.fixture(scope="module")
def started(new_module_fleet):
    return new_module_fleet(PROBLEM).start(pi={"max_requests": 6}, narrow={"max_queue": 2})


@pytest.fixture
def fleet(started):
    started.pin(a="fog", b="fog", c="fog")
    return started


def submit(fleet, timeout=PATIENCE, **orders):
    inputs = {name: {name: orders.get(name, {})} for name in "abc"}
    return fleet.client("pi").submit(inputs, timeout=timeout)


def error_of(future):
    error = future.exception(2 * PATIENCE)
    assert isinstance(error, RequestError)
    return error


def assert_serves(fleet):
    assert submit(fleet, a={"note": 1}).result(PATIENCE).results["a"] == {"a": {"note": 1}}


def test_an_algorithm_that_raises_fails_that_request_alone(fleet):
    good, bad = submit(fleet), submit(fleet, b={"raise": "no face"})
    error = error_of(bad)
    assert (error.code, error.algorithm, error.machine) == ("raised", "b", "fog")
    assert "ValueError: no face (subjects.py:" in str(error)
    assert good.result(PATIENCE).attempts == 1
    assert {s.pid for s in submit(fleet).result(PATIENCE).trace} == {
        s.pid for s in good.result().trace
    }


def test_a_result_that_cannot_travel_is_named(fleet):
    assert "of type object cannot travel" in str(error_of(submit(fleet, a={"garble": True})))


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ({"a": {"crash": True}}, "exited with status 3"),
        ({"c": {"await": "/nowhere"}}, "it hung"),
        ({"a": {"hog": 900_000_000}}, "more than 800 MB"),
        ({"b": {"hog": 2**60}}, "ran out of memory"),
    ],
)
def test_a_lost_worker_is_replaced(fleet, orders, cause):
    error = error_of(submit(fleet, **orders))
    assert (error.code, error.algorithm) == ("worker_lost", *orders)
    assert cause in str(error)
    assert_serves(fleet)


def test_a_run_that_outlasts_its_request_times_out_and_loses_its_worker(fleet):
    assert_serves(fleet)
    error = error_of(submit(fleet, timeout=1.0, b={"await": "/nowhere"}))
    assert error.code == "timeout"
    assert_serves(fleet)
    assert "replacing the worker of b: it hung" in fleet.log("fog")
    assert fleet.finding("deadline_missed", "pi")


def test_a_worker_killed_from_outside_costs_no_request(fleet, tmp_path):
    mark, gate = tmp_path / "mark", tmp_path / "gate"
    future = submit(fleet, b={"mark": str(mark), "await": str(gate)})
    os.kill(int(until(lambda: mark.exists() and mark.read_text()).split()[1]), signal.SIGKILL)
    gate.touch()
    assert future.result(PATIENCE).attempts == 2


def test_independent_algorithms_run_at_once(fleet, tmp_path):
    first, second = str(tmp_path / "a"), str(tmp_path / "b")
    future = submit(
        fleet, timeout=20, a={"mark": first, "await": second}, b={"mark": second, "await": first}
    )
    assert future.result(PATIENCE).attempts == 1


def test_a_machine_with_one_slot_runs_them_in_the_maps_order(fleet, tmp_path):
    order = list(fleet.pin(a="narrow", b="narrow", c="narrow").hosts)
    mark, gate = tmp_path / "mark", tmp_path / "gate"
    orders = {name: {"mark": str(mark)} for name in order}
    orders[order[0]]["await"] = str(gate)
    future = submit(fleet, **orders)
    until(mark.exists)
    seen = fleet.status()
    fleet.status(lambda now: now is not seen)
    assert mark.read_text().split()[::2] == order[:1]
    gate.touch()
    future.result(PATIENCE)
    assert mark.read_text().split()[::2] == order


@pytest.mark.parametrize(
    ("host", "refuser", "admitted"), [("fog", "pi", 6), ("narrow", "narrow", 3)]
)
def test_overload_is_answered_busy_while_the_rest_still_wait(
    fleet, tmp_path, host, refuser, admitted
):
    fleet.pin(a="fog", b=host, c="fog")
    gate = tmp_path / "gate"
    futures = [submit(fleet, b={"await": str(gate)}) for _ in range(admitted + 1)]
    error = error_of(futures[-1])
    assert (error.code, error.machine) == ("busy", refuser)
    assert not any(future.done() for future in futures[:-1])
    gate.touch()
    assert [future.result(PATIENCE).attempts for future in futures[:-1]] == [1] * admitted


def test_a_request_keeps_the_plan_that_it_started_under(fleet, tmp_path):
    mark, gate = tmp_path / "mark", tmp_path / "gate"
    before = fleet.pin(a="fog", b="fog", c="fog")
    future = submit(fleet, b={"mark": str(mark), "await": str(gate)})
    until(mark.exists)
    fleet.pin(a="narrow", b="narrow", c="narrow")
    gate.touch()
    answer = future.result(PATIENCE)
    assert (answer.epoch, {step.machine for step in answer.trace}) == (before.epoch, {"fog"})


def test_64_megabytes_go_there_and_back(fleet):
    payload = np.random.default_rng(0).bytes(64 * 2**20)
    answer = submit(fleet, b={"payload": payload}).result(PATIENCE)
    assert answer.results["b"]["b"]["payload"] == payload


def test_a_payload_over_the_limit_is_refused(fleet):
    with pytest.raises(PayloadError, match="over the limit"):
        submit(fleet, b={"payload": bytes(MAX_PAYLOAD)})


def test_a_call_that_is_sent_again_runs_nothing_again(fleet, tmp_path):
    from roboalloc.srv import Run

    from roboalloc_ros.fleet.wire.codec import encode
    from roboalloc_ros.nodes.base.conversions import values_to_ros

    mark = tmp_path / "mark"
    inputs = values_to_ros({name: encode({"a": {"mark": str(mark)}}) for name in "abc"})
    request = Run.Request(id="once", inputs=inputs)
    codes = [fleet.remote._call(Run, "pi/run", request, PATIENCE, PATIENCE).code for _ in range(2)]
    assert codes == ["ok", "ok"]
    assert len(mark.read_text().splitlines()) == 1
