"""What asks on a robot: sensors on topics, or a program that calls. Both outlive its executor."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from benchmarks.fleet.simulated.members import SimulatedMachine
from benchmarks.fleet.simulated.virtual_time import VirtualTime
from roboalloc_ros.fleet.robot.requests.request import Query
from roboalloc_ros.fleet.robot.topics.topic_watch import Endpoint
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.call_options import options_for
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Topic, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by, triggers_of

TIMEOUT_SECONDS = 5.0
_RESEND_SECONDS = 2.0


class EmptyGraph:
    """A ROS graph in which nobody else is seen."""

    def full_name(self, topic: Topic) -> str:
        return f"/{id(self)}/{topic.topic}"

    def names(self) -> list[str]:
        return []

    def publishers(self, name: str) -> Sequence[Endpoint]:
        return []

    subscribers = publishers


class SimulatedSensors:
    """Results must be right, newer than the one before, and not expired.

    `seen` counts them by algorithm. Nothing comes on the `silent` topics.
    """

    def __init__(self, robot: str, problem: Problem, audit: Audit, clock: VirtualTime) -> None:
        self.seen = Counter[str]()
        self.silent: list[str] = []
        self._robot = robot
        self._problem = problem
        self._audit = audit
        self._clock = clock
        self._topics = sorted(triggers_of(problem.algorithms, problem.algorithms))
        self._makers = {t: n for n, a in problem.algorithms.items() for t in listed(a.publish)}
        tasks = problem.live_tasks.values()
        self._expires = {n: task.expires or math.inf for task in tasks for n in task.algorithms}
        self._taken = [0.0]  # when each frame was, by its number
        self._newest = Counter[str]()

    def connect(self, machine: SimulatedMachine) -> None:
        self._machine, dispatcher = machine, machine.executor.dispatcher
        submit = dispatcher.submit

        def audited(task: str, query: Query) -> Callable[[], None]:
            tag = pipelines.tag_of(
                codec.decode(next(iter((query.inputs or query.followed).values())))
            )
            respond = self._audit.expect(tag, machine.station.loop, TIMEOUT_SECONDS, query.respond)
            return submit(task, query._replace(respond=respond))

        dispatcher.submit = audited  # type: ignore[method-assign]
        machine.executor.robot.connect(self._see, EmptyGraph(), self._robot)

    def ask(self) -> None:
        frame = pipelines.frame(self._robot, len(self._taken))
        self._taken.append(self._clock.time)
        for topic in self._topics:
            if topic not in self.silent:
                self._machine.station.loop.call(
                    self._machine.executor.robot.receive, topic, lambda: frame
                )

    def _see(self, topic: Topic, message: Any) -> None:
        name, (_, number) = self._makers[topic], pipelines.tag_of(message.data)
        where = f"on {topic.topic} of {self._robot}"
        if message.data != pipelines.right_answer(self._problem, name, self._robot, number):
            self._audit.violate(f"wrong result {where}: {message.data}")
        if number <= self._newest[name]:
            self._audit.violate(f"an old result {where}: {number}")
        if self._clock.time - self._taken[number] > self._expires[name]:
            self._audit.violate(f"an expired result {where}: {number}")
        self._newest[name] = number
        self.seen[name] += 1


class SimulatedCaller:
    """As the client does, it repeats an unanswered call under its id: also after a restart.

    It calls for all results, and in turn for those of each task that follows none.
    """

    def __init__(self, robot: str, problem: Problem, audit: Audit) -> None:
        self.seen = Counter[str]()
        self._robot = robot
        self._problem = problem
        self._audit = audit
        tasks = problem.live_tasks.values() if len(problem.live_tasks) > 1 else ()
        leading = (x.name for x in tasks if not followed_by(x.algorithms, problem.algorithms))
        self._tasks = (None, *leading)
        self._numbers = itertools.count(1)
        self._open: set[int] = set()

    def connect(self, machine: SimulatedMachine) -> None:
        self._machine = machine
        for number in sorted(self._open):
            self._audit.repeated.add((self._robot, number))
            self._call(number, is_retry=True)

    def ask(self) -> None:
        if not self._machine.station.loop.stopped:
            self._call(next(self._numbers), is_retry=False)

    def _call(self, number: int, is_retry: bool) -> None:
        loop, call = self._machine.station.loop, self._machine.executor.robot.calls.call
        algorithms, tag = self._problem.algorithms, (self._robot, number)
        task = self._tasks[number % len(self._tasks)]
        names = self._problem.live_tasks[task].algorithms if task else algorithms
        frame = codec.encode(pipelines.frame(*tag))
        values = {name: frame for name in names if algorithms[name].subscribe} | options_for(task)
        self._open.add(number)

        def note(reply: Reply) -> None:
            self._open.remove(number)
            self.seen.update(reply.results.keys())

        def again() -> None:
            if number in self._open:
                call(str(number), True, values, TIMEOUT_SECONDS, answer)

        answer = self._audit.expect(tag, loop, TIMEOUT_SECONDS, note)
        loop.call(call, str(number), is_retry, values, TIMEOUT_SECONDS, answer)
        loop.later(_RESEND_SECONDS, again)
