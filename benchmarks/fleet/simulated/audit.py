"""What must hold of every request and every run, whatever happens."""

from __future__ import annotations

import logging
import zlib
from collections import Counter
from collections.abc import Callable

from benchmarks.fleet.simulated import pipelines
from benchmarks.fleet.simulated.virtual_time import VirtualTime
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire import codec, replies
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.problem import Problem

Tag = tuple[str, int]
"""A robot, and the number of its request."""

_GRACE_SECONDS = 0.2


class Audit(logging.Handler):
    """It also hears the package's log, in which any error or dropped message is a violation."""

    def __init__(self, problem: Problem, clock: VirtualTime) -> None:
        super().__init__(logging.WARNING)
        self.violations: list[str] = []
        self.counts = Counter[str]()
        self.history = 0  # a checksum of every answer, and of its time
        self.repeated: set[Tag] = set()  # sent again by their caller, after its robot's restart
        self.editions: list[dict[str, int]] = []  # of the algorithms, in each file that was written
        self._ran: dict[str, dict[str, int]] = {}  # the editions in each attempt
        self._problem = problem
        self._clock = clock
        self._effects = Counter[tuple[str, Tag]]()

    def violate(self, what: str) -> None:
        self.violations.append(f"{what}, at {self._clock.time:.2f} s")

    def emit(self, record: logging.LogRecord) -> None:
        # A process that starts on an edited file is a stranger until it hears the allocator.
        is_due = any(each in record.getMessage() for each in ("is stale", "different problem file"))
        is_dropped = record.msg.startswith("dropped") and not is_due
        if record.exc_info or is_dropped:
            self.violate(f"internal error: {self.format(record)}")

    def expect(
        self, tag: Tag, loop: Loop, timeout: float, then: Callable[[Reply], None]
    ) -> Callable[[Reply], None]:
        """What to answer a new request with. One whose robot dies is owed no answer."""
        answers: list[Reply] = []

        def answer(reply: Reply) -> None:
            if answers:
                self.violate(f"answered twice: {tag}")
            answers.append(reply)
            self._judge(tag, reply)
            then(reply)

        def at_the_deadline() -> None:
            if not answers:
                self.counts["robot_died" if loop.stopped else "unanswered"] += 1
            if not (answers or loop.stopped):
                self.violate(f"no answer by its deadline: {tag}")

        self.counts["requests"] += 1
        self._clock.later(timeout + _GRACE_SECONDS, at_the_deadline)
        return answer

    def note_run(self, name: str, tag: Tag, seen: dict[str, int], serves: bool) -> None:
        """`seen` has the newest request of each robot that this worker was given before."""
        algorithm, (robot, number) = self._problem.algorithms[name], tag
        if not algorithm.repeatable:
            self._effects[name, tag] += 1
            if self._effects[name, tag] > 1:
                self.violate(f"ran twice: {name} for {tag}")
        if algorithm.state == "robot" and serves:
            if others := seen.keys() - {robot}:
                self.violate(f"state is mixed: {name} for {robot} has seen {sorted(others)}")
            if seen.get(robot, 0) > number and tag not in self.repeated:
                self.violate(f"out of order: {name} got {tag} after {seen[robot]}")

    def note_edition(self, attempt: str, name: str, edition: int) -> None:
        ran = self._ran.setdefault(attempt, {})
        ran[name] = edition
        if not any(ran.items() <= each.items() for each in self.editions):
            self.violate(f"versions are mixed: {ran}")

    def _judge(self, tag: Tag, reply: Reply) -> None:
        self.counts[reply.code] += 1
        self.history = zlib.crc32(f"{tag} {reply.code} {self._clock.time}".encode(), self.history)
        if reply.code != replies.OK:
            if not reply.message and reply.code != replies.OUTDATED:
                self.violate(f"an error with no cause: {reply.code} for {tag}")
            return
        self.counts["failed_over"] += reply.attempts > 1
        self.counts["on_several_servers"] += {s.machine for s in reply.trace} >= {
            *pipelines.SERVERS
        }
        if not reply.results:
            self.violate(f"an answer with no result: {tag}")
        for name, blob in reply.results.items():
            if codec.decode(blob) != pipelines.right_answer(self._problem, name, *tag):
                self.violate(f"wrong answer: {name} for {tag}")
