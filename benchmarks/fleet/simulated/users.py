"""What asks on a robot: a camera on a topic, or a program that calls. Both outlive its executor."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.members import TIMEOUT_SECONDS, Surroundings
from roboalloc_ros.fleet.dispatch.sensor_inputs import SensorInputs
from roboalloc_ros.fleet.dispatch.topic_feed import TopicFeed
from roboalloc_ros.fleet.dispatch.topic_results import TopicResults
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Topic

_RESEND_SECONDS = 2.0


class SimulatedCamera:
    """Its results must be right, and never older than the one before."""

    def __init__(self, robot: str, around: Surroundings) -> None:
        self._robot = robot
        self._around = around
        self._numbers = itertools.count(1)
        self._newest = 0

    def connect(self, executor: Executor) -> None:
        me, loop, self._executor = executor.me, executor.loop, executor
        inputs = SensorInputs(me, loop.now, executor.notices)
        results = TopicResults(me, self._see, executor.notices)
        meters, stats = (executor.demand, executor.overlap), executor.requests.stats
        self._feed = TopicFeed(me, inputs, loop, self._submit, stats, results, *meters)

    def ask(self) -> None:
        frame = pipelines.frame(self._robot, next(self._numbers))
        self._executor.loop.call(self._feed.receive, "image", lambda: frame)

    def _submit(
        self,
        inputs: Mapping[str, Blob],
        timeout: float,
        respond: Callable[[Reply], None],
        is_outdated: Callable[[], bool],
    ) -> None:
        tag = self._robot, codec.decode(inputs["first"])["number"]
        answer = self._around.audit.expect(tag, self._executor.loop, TIMEOUT_SECONDS, respond)
        self._executor.submit(inputs, timeout, answer, is_outdated)

    def _see(self, topic: Topic, message: Any) -> None:
        number, audit = int(message.data.split()[1]), self._around.audit
        if message.data != pipelines.right_answer(self._around.problem, self._robot, number):
            audit.violate(f"wrong result on the topic of {self._robot}: {message.data}")
        if number <= self._newest:
            audit.violate(f"an old result on the topic of {self._robot}: {number}")
        self._newest = number


class SimulatedCaller:
    """As the client does, it repeats an unanswered call under its id: also after a restart."""

    def __init__(self, robot: str, around: Surroundings) -> None:
        self._robot = robot
        self._audit = around.audit
        self._numbers = itertools.count(1)
        self._open: set[int] = set()

    def connect(self, executor: Executor) -> None:
        self._executor = executor
        for number in sorted(self._open):
            self._audit.repeated.add((self._robot, number))
            self._call(number, is_retry=True)

    def ask(self) -> None:
        if not self._executor.loop.stopped:
            self._call(next(self._numbers), is_retry=False)

    def _call(self, number: int, is_retry: bool) -> None:
        loop, cache, tag = self._executor.loop, self._executor.reply_cache, (self._robot, number)
        inputs = {"first": codec.encode(pipelines.frame(*tag))}
        self._open.add(number)
        answer = self._audit.expect(tag, loop, TIMEOUT_SECONDS, lambda _: self._open.remove(number))

        def again() -> None:
            if number in self._open:
                cache.call(str(number), True, inputs, TIMEOUT_SECONDS, answer)

        loop.call(cache.call, str(number), is_retry, inputs, TIMEOUT_SECONDS, answer)
        loop.later(_RESEND_SECONDS, again)
