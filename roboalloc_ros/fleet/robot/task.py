"""One of a robot's tasks: from its inputs to its results, at its own pace."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.pacing.demand import DemandMeter
from roboalloc_ros.fleet.robot.pacing.pacer import Pacer
from roboalloc_ros.fleet.robot.pacing.timing import TimeSpent, timing_of
from roboalloc_ros.fleet.robot.requests.query import Query
from roboalloc_ros.fleet.robot.requests.routing import Hosts
from roboalloc_ros.fleet.robot.result_age import UsualAge
from roboalloc_ros.fleet.robot.task_stats import DROPPED, EXPIRED, FAILED, TaskStats
from roboalloc_ros.fleet.robot.topics.task_inputs import TaskFrame, TaskInputs
from roboalloc_ros.fleet.wire import replies
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.fleet.wire.replies import Reply
from roboalloc_ros.model.parts import Algorithm, Task
from roboalloc_ros.model.units import format_seconds

log = logging.getLogger(__name__)

_LOST_SECONDS = 0.25  # a frame that has lost less is worth more than the wait for the next
_LEAST_GAP_SECONDS = 0.5  # a younger result is worth more than the wait for the next
_MANY_PASSED_OVER = 3  # in a row; a frame that comes to an idle task is never passed over

Deliver = Callable[[Reply, Mapping[str, Any]], bool]
"""Hands on a reply's results, each with its header. Returns whether all could go out."""


class LiveTask:
    """Makes requests of its inputs. When frames outrun it, the newest wins.

    This is the only place that judges a frame or a result too old. While it `is_held`, it starts
    nothing, until it is woken.
    """

    is_lossless = False

    def __init__(
        self,
        task: Task,
        loop: Loop,
        inputs: TaskInputs,
        pacer: Pacer,
        stats: TaskStats,
        submit: Callable[[Query], object],
        deliver: Deliver,
        notices: Notices,
        is_held: Callable[[], bool],
        algorithms: Sequence[Algorithm],
    ) -> None:
        self.declared = task
        self.inputs = inputs
        self.pacer = pacer
        self.stats = stats
        self.demand = DemandMeter(loop.now)
        self._loop = loop
        self._submit = submit
        self._deliver = deliver
        self._notices = notices
        self._is_held = is_held
        self._after = {each.name: each.after for each in algorithms}
        self._has_node = any(each.node for each in algorithms)
        self._is_exempt = self.is_lossless or not all(each.repeatable for each in algorithms)
        self._is_replaceable = not (self._is_exempt or pacer.window)
        self._expires = task.expires or math.inf
        ages = [x.max_age for x in inputs.sources.values() if x.trigger and x.max_age]
        self._limits = {"deadline": stats.deadline, "max_age": min(ages, default=None)}
        self._unserved: list[str] = []  # the triggers that have a frame waiting
        self._sent = self._published = self._passed_over = self._open = 0
        self._wakes = math.inf
        self._usual, self._usual_of_late_ones = UsualAge(), UsualAge()

    def receive(
        self, topic: str, read: Callable[[], Any], stamp: int = 0, raw: bytes = b""
    ) -> None:
        """`read` gives the message. Its `stamp` is needed only if the topic is paired."""
        self._take_up(self.inputs.receive(topic, read, stamp, raw))

    def receive_result(self, name: str, blob: Blob, header: Any) -> None:
        """Of an algorithm that this task follows."""
        self._take_up(self.inputs.receive_result(name, blob, header))

    @property
    def has_begun(self) -> bool:
        return self._sent > 0

    @property
    def is_done(self) -> bool:
        """Whether no request is under way, and no message waits for one of its own."""
        return not (self._open or self.inputs.queued.next_trigger)

    def retire(self) -> None:
        """It gets no more input. Its successor has the frame that waits."""
        self._unserved = []

    def close(self) -> None:
        self._is_held = lambda: True
        for topic in self.inputs.queued.gathered:
            self.inputs.losses.add(
                topic, self.inputs.queued.take_list(topic)[1], "a reload changed its task"
            )

    def wake(self) -> None:
        self._serve()

    def _take_up(self, trigger: str) -> None:
        if trigger:
            self.demand.count_frame(trigger)
            self.pacer.note_frame()
        if trigger in self._unserved:
            self.stats.counts[DROPPED] += 1
        elif trigger and not self.inputs.is_queued(trigger):
            self._unserved.append(trigger)
        self._serve()

    def _serve(self) -> None:
        while (self._unserved or self.inputs.queued.next_trigger) and not self._is_held():
            wait, route = self.pacer.next_start()
            if wait:
                self._wake_at(self._loop.now() + wait)
                return
            if not self.inputs.are_complete():
                return
            self._start_next(route)

    def _start_next(self, route: Hosts) -> None:
        triggers, self._unserved = self._unserved, []
        fresh = (each for each in triggers if not self._would_expire(each))
        if trigger := self.inputs.queued.next_trigger or next(fresh, ""):
            self._request(self.inputs.take(trigger), route)
        else:
            self._pass_over(triggers[0])

    def _wake_at(self, due: float) -> None:
        def wake() -> None:
            if self._wakes == due:
                self._wakes = math.inf
                self._serve()

        if due < self._wakes:
            self._wakes = due
            self._loop.later(due - self._loop.now(), wake)

    def _would_expire(self, trigger: str) -> bool:
        """Whether it has waited too long. If even a new frame would expire, it is tried anyway."""
        quickest = self.stats.quickest_seconds
        waited = self._loop.now() - self.inputs.arrived(trigger)
        return waited + quickest * (quickest < self._expires) > self._expires

    def _pass_over(self, trigger: str) -> None:
        """Now and then a frame waits too long for its turn. If all do, no result would show it."""
        self._passed_over += 1
        if self._passed_over < _MANY_PASSED_OVER:
            self.stats.counts[DROPPED] += 1
        else:
            self._expire(self._loop.now() - self.inputs.arrived(trigger), "expires", self._expires)

    def _request(self, frame: TaskFrame, route: Hosts) -> None:
        number = self._sent = self._sent + 1
        self._passed_over = 0
        self._open += 1
        self.pacer.note_start(number, route)
        facts = frame._replace(inputs={}, followed={})
        respond = functools.partial(self._on_reply, number, route, facts)
        late = functools.partial(self._on_late, number, facts) if self._has_node else None
        gives_way = functools.partial(self._gives_way, number, frame.arrived)
        query = Query(frame.inputs, respond, frame.followed, gives_way=gives_way, late=late)
        rescue = functools.partial(self._rescue, number, facts)
        self._submit(
            query._replace(route=route, is_replaceable=self._is_replaceable, rescue=rescue)
        )

    def _rescue(self, number: int, frame: TaskFrame, reply: Reply) -> None:
        """It was counted as dropped."""
        if number > self._published and not self._has_expired(frame.arrived):
            self.stats.counts[DROPPED] -= 1
            self._conclude(number, frame, reply)

    def _gives_way(self, number: int, arrived: float, lost_seconds: float) -> bool:
        is_outrun = lost_seconds > _LOST_SECONDS and self._is_superseded(number)
        return is_outrun or self._has_expired(arrived)

    def _has_expired(self, arrived: float) -> bool:
        return self._loop.now() - arrived > self._expires

    def _is_superseded(self, number: int) -> bool:
        return bool(self._unserved) or number < self._sent

    def _on_late(self, number: int, frame: TaskFrame, name: str, blob: Blob) -> None:
        age, reply = self._loop.now() - frame.arrived, Reply(replies.OK, results={name: blob})
        if self._has_expired(frame.arrived):
            self._expire(age, "expires", self._expires)
        elif name in frame.headers and not self._withholds(
            number, age, reply, self._usual_of_late_ones
        ):
            self._deliver(reply, frame.headers)

    def _on_reply(self, number: int, route: Hosts, frame: TaskFrame, reply: Reply) -> None:
        self._open -= 1
        self.pacer.note_end(number, self._timing(route, reply))
        self.stats.time(reply)
        self.inputs.losses.has_begun = True
        self._loop.later(0, self._serve)
        self._conclude(number, frame, reply)

    def _timing(self, route: Hosts, reply: Reply) -> TimeSpent | None:
        taken = tuple((step.algorithm, step.machine) for step in reply.trace)
        if reply.code != replies.OK or reply.attempts > 1 or taken != route:
            return None
        runs = ((step.algorithm, step.queued_seconds, step.run_seconds) for step in reply.trace)
        # A first run names no turn. Frames that no newer one can replace must not pile up then.
        turns = {
            (x.algorithm, x.machine): reply.turn_seconds.get(x.algorithm)
            or (0.0 if self._is_replaceable else x.run_seconds)
            for x in reply.trace
        }
        return timing_of(reply.seconds, runs, self._after, turns, reply.repair_seconds)

    def _conclude(self, number: int, frame: TaskFrame, reply: Reply) -> None:
        age = self._loop.now() - frame.arrived
        if reply.code not in (replies.OK, replies.OUTDATED):
            log.warning("a frame got no result: %s", reply.message)
            self.stats.counts[FAILED] += 1
        elif self._has_expired(frame.arrived):
            self._expire(age, "expires", self._expires)
        elif reply.code == replies.OUTDATED or number < self._published:
            self.stats.counts[DROPPED] += 1
        elif not self._withholds(number, age, reply, self._usual):
            self._published = number
            self._notices.mended("results_expire", self.declared.name)
            if self._deliver(reply, frame.headers):
                self.stats.count_result(reply, age)
            else:
                self.stats.counts[FAILED] += 1

    def _expire(self, age: float, key: str, limit: float) -> None:
        self.stats.counts[EXPIRED] += 1
        name = self.declared.name
        why = f"a result of {name} was not published: its input was {format_seconds(age)} old"
        self._notices.mishap(
            "results_expire", name, f"{why}, and '{key}' is {format_seconds(limit)}"
        )

    def _withholds(self, number: int, age: float, reply: Reply, usual: UsualAge) -> bool:
        """Counts a result that is far older than usual, and that nobody wants any more."""
        if self._is_exempt or not usual.is_unusual(age, reply, number, self._sent):
            return False
        for key, limit in self._limits.items():
            if limit and age > limit:
                self._expire(age, key, limit)
                return True
        # If the newer frames are late too, this result is the best there is.
        is_outrun = age > _LEAST_GAP_SECONDS and not usual.is_lasting
        is_outrun = is_outrun and self._is_superseded(number)
        self.stats.counts[DROPPED] += is_outrun
        return is_outrun
