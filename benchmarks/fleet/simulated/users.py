"""What asks on a robot: sensors on topics, or a program that calls. Both outlive its executor."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.audit import Audit
from benchmarks.fleet.simulated.ledger import Ledger
from benchmarks.fleet.simulated.members import SimulatedMachine
from benchmarks.fleet.simulated.virtual_time import VirtualTime
from roboalloc_ros.fleet.machine.executor import Executor
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.task_loads import task_loads
from roboalloc_ros.fleet.robot.topics.topic_watch import Endpoint
from roboalloc_ros.fleet.wire import codec
from roboalloc_ros.fleet.wire.call_options import options_for
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Topic, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import followed_by

TIMEOUT_SECONDS = 5.0
_RESEND_SECONDS = 2.0
_TICKS_A_SCAN = 3  # so that the inputs of a stream have rates of their own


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

    def __init__(
        self, robot: str, problem: Problem, audit: Audit, ledger: Ledger, clock: VirtualTime
    ) -> None:
        self.seen = Counter[str]()
        self.silent: list[str] = []
        self.results: dict[str, list[tuple[float, float]]] = defaultdict(list)  # and their frames
        self._robot = robot
        self._problem = problem
        self._audit = audit
        self._ledger = ledger
        self._clock = clock
        topics = {x.topic for each in problem.algorithms.values() for x in listed(each.subscribe)}
        self._topics = sorted(topics - {pipelines.LATCHED_TOPIC})
        self._makers = {t: n for n, a in problem.algorithms.items() for t in listed(a.publish)}
        tasks = problem.live_tasks.values()
        self._expires = {n: task.expires or math.inf for task in tasks for n in task.algorithms}
        self._taken = [0.0]  # when each frame was, by its number
        self._newest = Counter[str]()

    def connect(self, machine: SimulatedMachine) -> None:
        self._machine, dispatcher = machine, machine.executor.dispatcher
        submit = dispatcher.submit

        def audited(pipeline: Pipeline, query: Query) -> Callable[[], None]:
            tag = pipelines.tag_of(
                codec.decode(next(iter((query.inputs or query.followed).values())))
            )
            seconds = TIMEOUT_SECONDS + pipeline.patience
            respond = self._audit.expect(tag, machine.station.loop, seconds, query.respond)
            return submit(pipeline, query._replace(respond=respond))

        dispatcher.submit = audited  # type: ignore[method-assign]
        machine.executor.robot.connect(self._see, EmptyGraph(), self._robot)
        if self._problem.lossless:
            self._open_account(machine.executor)
            self._send(pipelines.LATCHED_TOPIC, pipelines.frame(self._robot, 1))

    def ask(self) -> None:
        frame = pipelines.frame(self._robot, number := len(self._taken))
        self._taken.append(self._clock.time)
        if self._problem.lossless and not self._machine.station.loop.stopped:
            self._ledger.note_message(self._robot, number)
        for topic in self._topics:
            is_due = topic != "scan" or not self._problem.lossless or number % _TICKS_A_SCAN == 0
            if is_due and topic not in self.silent:
                self._send(topic, frame)

    @property
    def next_number(self) -> int:
        return len(self._taken)

    def _send(self, topic: str, message: Any) -> None:
        machine = self._machine
        machine.station.loop.call(machine.executor.robot.receive, topic, lambda: message)

    def _open_account(self, executor: Executor) -> None:
        tell = executor.notices.event

        def audited(kind: str, subject: str, message: str) -> None:
            if kind == "state_lost":
                self._ledger.note_finding(self._robot, subject, message)
            tell(kind, subject, message)

        def count_lost() -> int:
            return sum(each.lost_messages for each in task_loads(executor.robot, 0))

        executor.notices.event = audited  # type: ignore[method-assign]
        self._ledger.open(self._robot, count_lost)

    def _see(self, topic: Topic, message: Any) -> None:
        name, (_, number) = self._makers[topic], pipelines.tag_of(message.data)
        where = f"on {topic.topic} of {self._robot}"
        if message.data != pipelines.right_answer(self._problem, name, self._robot, number):
            self._audit.violate(f"wrong result {where}: {message.data}")
        if name in self._problem.lossless:
            self._ledger.note_result(name, (self._robot, number))
        elif number <= self._newest[name] and not self._follows_a_stream(name):
            self._audit.violate(f"an old result {where}: {number}")
        if self._clock.time - self._taken[number] > self._expires[name]:
            self._audit.violate(f"an expired result {where}: {number}")
        self._newest[name] = number
        self.seen[name] += 1
        self.results[name].append((self._clock.time, self._taken[number]))

    def _follows_a_stream(self, name: str) -> bool:
        """Then it gets again what that publishes again."""
        algorithms = self._problem.algorithms
        return any(algorithms[each].is_stream for each in algorithms[name].after)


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
