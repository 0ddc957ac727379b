"""Run the pipeline from a robot's own program."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import socket
from collections.abc import Mapping
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from roboalloc_ros.errors import PayloadError, ProblemError, RequestError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.identity import new_instance
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.call_options import options_for, with_notes
from roboalloc_ros.fleet.wire.framing import MAX_PAYLOAD
from roboalloc_ros.fleet.wire.replies import TraceStep
from roboalloc_ros.nodes.support import require_ros

require_ros()

from rclpy.node import Node  # noqa: E402
from roboalloc.srv import CancelRun, Run  # noqa: E402

from roboalloc_ros.nodes.base import conversions  # noqa: E402
from roboalloc_ros.nodes.private import PrivateNode  # noqa: E402

_Self = TypeVar("_Self", bound="Client")

_TICK_SECONDS = 0.05
_RESEND_SECONDS = 2.0
_RESEND_BYTES_PER_SECOND = 2e6
_GRACE_SECONDS = 0.5  # the executor's own answer at the deadline says more than ours


@dataclass(frozen=True)
class Answer:
    """The results by algorithm, and how they came about. `seconds` is as the executor saw it."""

    results: Mapping[str, Any]
    trace: tuple[TraceStep, ...]
    epoch: int
    attempts: int
    seconds: float


@dataclass
class _OpenCall:
    """A call with no answer yet. It is sent again at `due`; `numbers` has one for each sending."""

    request: Run.Request
    future: Future[Answer]
    deadline: float
    pause: float
    due: float = 0.0
    is_cancelled: bool = False
    numbers: list[int] = field(default_factory=list)


class Client:
    """A connection to one robot's executor. Any thread may use it, also a callback of `node`.

    `node` lends its ROS context; without one, the client makes its own. `machine` defaults to
    the hostname.
    """

    def __init__(
        self,
        node: Node | None = None,
        machine: str | None = None,
        *,
        namespace: str = names.DEFAULT_NAMESPACE,
    ) -> None:
        self.machine = machine or socket.gethostname()
        self._name = f"{names.namespace(namespace)}/{names.token(self.machine)}/run"
        self._private = PrivateNode("client", node.context if node else None)
        self._loop = self._private.loop
        self._service = self._private.spinner.client(Run, self._name, self._on_response)
        instance = new_instance()
        self._ids = (f"{instance}.{number}" for number in itertools.count())
        self._calls: dict[str, _OpenCall] = {}
        self._by_number: dict[int, _OpenCall] = {}
        self._callbacks = ThreadPoolExecutor(max_workers=1)
        self._ticking = False

    def run(
        self,
        inputs: Mapping[str, Any] | None = None,
        *,
        timeout: float = 30.0,
        task: str | None = None,
    ) -> Answer:
        """Run all algorithms, or one `task`, on an input for each that takes one.

        Raises RequestError.
        """
        return self._begin(inputs, timeout, task).future.result()

    def submit(
        self,
        inputs: Mapping[str, Any] | None = None,
        *,
        timeout: float = 30.0,
        task: str | None = None,
    ) -> Future[Answer]:
        """As `run`, at once returning a future. Its callbacks run on a thread of the client's.

        Cancelling the future cancels the goals of any actions.
        """
        outer: Future[Answer] = Future()
        call = self._begin(inputs, timeout, task)
        call.future.add_done_callback(lambda done: self._callbacks.submit(_relay, done, outer))
        outer.add_done_callback(functools.partial(self._note_end, call))
        return outer

    def wait_for_executor(self, timeout: float = 10.0) -> bool:
        return self._loop.wait_until(self._service.service_is_ready, timeout)

    def close(self) -> None:
        with self._loop.lock:
            for call in list(self._calls.values()):
                self._end(call).set_exception(
                    RequestError(replies.STOPPED, "the client was closed")
                )
        self._private.close()
        self._callbacks.shutdown(wait=False)

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin(
        self, inputs: Mapping[str, Any] | None, timeout: float, task: str | None
    ) -> _OpenCall:
        if not 0 < timeout < math.inf:
            raise ProblemError(f"{timeout} is no timeout; give seconds, more than 0")
        if task is not None and not (task and isinstance(task, str)):
            raise ProblemError(f"{task!r} is no task; give its name, or None for all")
        values = _encoded({} if inputs is None else inputs)
        request = Run.Request(inputs=values + conversions.values_to_ros(options_for(task)))
        pause = _RESEND_SECONDS + sum(len(each.data) for each in values) / _RESEND_BYTES_PER_SECOND
        call = _OpenCall(request, Future(), self._loop.now() + timeout, pause)
        with self._loop.lock:
            if self._loop.stopped or not self._private.node.context.ok():
                raise RequestError(replies.STOPPED, "the client is closed, or ROS has shut down")
            request.id = next(self._ids)
            self._calls[request.id] = call
            self._send(call)
            self._keep_ticking()
        return call

    @functools.cached_property
    def _cancel_service(self) -> Any:
        name = f"{self._name.rpartition('/')[0]}/cancel"
        return self._private.spinner.client(CancelRun, name, lambda number, response: None)

    def _note_end(self, call: _OpenCall, future: Future[Answer]) -> None:
        with self._loop.lock:
            call.is_cancelled, call.due = future.cancelled(), 0.0

    def _send_cancel(self, call: _OpenCall) -> None:
        if self._cancel_service.service_is_ready():
            self._cancel_service.handle.send_request(CancelRun.Request(id=call.request.id))
            call.due = self._loop.now() + _GRACE_SECONDS

    def _send(self, call: _OpenCall) -> None:
        """A reply can be dropped during discovery, so a call is repeated under the same id."""
        now = self._loop.now()
        if now < call.deadline and self._service.service_is_ready():
            call.request.retry = bool(call.numbers)
            call.request.timeout_seconds = call.deadline - now
            call.numbers.append(self._service.handle.send_request(call.request))
            self._by_number[call.numbers[-1]] = call
            call.due = now + call.pause * len(call.numbers)

    def _keep_ticking(self) -> None:
        if self._calls and not self._ticking:
            self._ticking = True
            self._loop.later(_TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        self._ticking = False
        self._keep_ticking()
        now, running = self._loop.now(), self._private.node.context.ok()
        for call in list(self._calls.values()):
            if not running:
                self._end(call).set_exception(RequestError(replies.STOPPED, "ROS has shut down"))
            elif now > call.deadline + (_GRACE_SECONDS if call.numbers else 0):
                what = "does not answer" if call.numbers else "is not there"
                why = f"the executor at {self._name} {what}; run roboalloc doctor"
                self._end(call).set_exception(RequestError(replies.TIMEOUT, why, "", self.machine))
            elif now >= call.due and call.is_cancelled:
                self._send_cancel(call)
            elif now >= call.due:
                self._send(call)

    def _on_response(self, number: int, response: Run.Response) -> None:
        if call := self._by_number.get(number):
            future = self._end(call)
            try:
                future.set_result(_answer_of(response))
            except (RequestError, PayloadError) as error:
                future.set_exception(error)

    def _end(self, call: _OpenCall) -> Future[Answer]:
        del self._calls[call.request.id]
        for number in call.numbers:
            del self._by_number[number]
        return call.future


def _encoded(inputs: Mapping[str, Any]) -> list[Any]:
    if not isinstance(inputs, Mapping) or not all(isinstance(name, str) for name in inputs):
        raise PayloadError("give the inputs by algorithm, such as {'decode': image}")
    values = [conversions.value_to_ros(n, codec.encoded_pieces(x)) for n, x in inputs.items()]
    if sum(len(each.data) for each in values) > MAX_PAYLOAD:
        raise PayloadError(f"the inputs together are over the limit of {MAX_PAYLOAD} bytes")
    return values


def _answer_of(response: Run.Response) -> Answer:
    if response.code != replies.OK:
        raise RequestError(response.code, response.message, response.algorithm, response.machine)
    results = {value.algorithm: codec.decode(value.data) for value in response.results}
    trace = with_notes(results, response.trace)
    return Answer(results, trace, response.epoch, response.attempts, response.seconds)


def _relay(done: Future[Answer], outer: Future[Answer]) -> None:
    with contextlib.suppress(InvalidStateError):
        if error := done.exception():
            outer.set_exception(error)
        else:
            outer.set_result(done.result())
