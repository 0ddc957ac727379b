"""Serves what operators ask of the allocator, each on the thread that suits it."""

import logging
from collections import deque
from collections.abc import Callable

from roboalloc_ros.errors import FleetError, RoboallocError
from roboalloc_ros.fleet.allocation.changes.drains import Drains
from roboalloc_ros.fleet.allocation.changes.rolling_update import RollingUpdate
from roboalloc_ros.fleet.allocation.changes.tuning import Tuner
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.records.history import HistoryFile
from roboalloc_ros.fleet.allocation.records.watches import Watches
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire.journal import INFO, WARN
from roboalloc_ros.fleet.wire.operations import (
    OPERATIONS,
    Drain,
    GetParam,
    History,
    Logs,
    OperationResult,
    Reload,
    Rollback,
    SetParam,
    TapTopic,
    Trace,
)
from roboalloc_ros.fleet.wire.validation import clip
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import ROBOT

log = logging.getLogger(__name__)

Respond = Callable[[OperationResult], None]
_MOST_OPEN = 32  # each has a thread


class Operations:
    """Reloads, rollbacks and drains wait for `step`, which the replanner's thread calls."""

    def __init__(
        self,
        membership: Membership,
        loop: Loop,
        history: HistoryFile,
        update: RollingUpdate,
        tuner: Tuner,
        drains: Drains,
        watches: Watches,
    ) -> None:
        self._membership = membership
        self._loop = loop
        self._history = history
        self._update = update
        self._tuner = tuner
        self._drains = drains
        self._watches = watches
        self._changes: deque[tuple[Reload | Rollback | Drain, Respond]] = deque()
        self._open = 0

    def ask(self, request: object, respond: Respond) -> None:
        """`request` is one of OPERATIONS. Call it under the lock."""

        def answer(result: OperationResult) -> None:
            self._open -= 1
            respond(result)

        self._open += 1
        if self._open > _MOST_OPEN:
            answer(OperationResult(False, "the allocator is busy with other calls; try again"))
        elif isinstance(request, Reload | Rollback | Drain):
            self._changes.append((request, answer))
        else:
            self._loop.thread(self._serve, request, lambda: self._result_of(request), answer)

    def step(self) -> None:
        if not self._changes:
            return
        request, respond = self._changes.popleft()
        if not isinstance(request, Drain):
            self._serve(request, lambda: self._result_of(request), respond)
            return
        # Its state may take long to move, and the fleet is planned for meanwhile.
        begun = _outcome(lambda: OperationResult(True, self._drains.begin(request)))
        self._loop.thread(self._serve, request, lambda: self._drained(request, begun), respond)

    def _serve(
        self, request: object, work: Callable[[], OperationResult], respond: Respond
    ) -> None:
        result = OperationResult(False, "internal error; see the allocator's log")
        try:
            result = _outcome(work)
            if isinstance(request, Reload | Rollback | Drain | SetParam):
                name = OPERATIONS[type(request)][0]
                words = result.message if result.success else f"{name} failed: {result.message}"
                log.log(logging.INFO if result.success else logging.WARNING, "%s", words)
                self._history.note(name, words, INFO if result.success else WARN)
        finally:
            self._loop.call(respond, result)

    def _result_of(self, request: object) -> OperationResult:
        match request:
            case Reload(robots):
                return self._revised(self._update.reload(robots))
            case Rollback():
                return self._revised(self._update.rollback())
            case SetParam():
                return self._tuner.set(request)
            case GetParam():
                return self._tuner.get(request)
            case Logs():
                return self._watches.logs(request)
            case TapTopic():
                return self._watches.tap(request)
            case Trace(robot):
                return self._trace(robot)
            case History(robot, seconds):
                return self._past(robot, seconds)
        raise TypeError(f"{request!r} is no operation")

    def _revised(self, words: str) -> OperationResult:
        return OperationResult.of(words, revision=self._update.number)

    def _drained(self, request: Drain, begun: OperationResult) -> OperationResult:
        if not begun.success:
            return begun
        words = begun.message if request.undo else self._drains.wait(request.machine, begun.message)
        return OperationResult.of(words, drained=self._membership.drained)

    def _robots(self) -> set[str]:
        members = self._membership.members.items()
        heard = (name for name, each in members if each.profile and each.profile.tier == ROBOT)
        return {*self._membership.problem.robots, *heard}

    def _trace(self, robot: str) -> OperationResult:
        with self._loop.held():
            check_name(robot, self._robots(), "robot")
            if not (document := self._membership.documents().get(robot)):
                raise FleetError(f"{robot} is not heard now; roboalloc history has its past")
        names = ("served_rate", "age_seconds", "staleness_seconds", "parts")
        tasks = {
            each.task: {name: getattr(each, name) for name in names} for each in document.tasks
        }
        return OperationResult.of("", robot=robot, tasks=tasks)

    def _past(self, robot: str, seconds: float) -> OperationResult:
        with self._loop.held():
            robots = self._robots()
        found = self._history.read(robot, seconds, robots - {robot} if robot else ())
        if robot and not found["tasks"]:
            check_name(robot, robots, "robot")
        return OperationResult.of(self._history.fault, **found)


def _outcome(work: Callable[[], OperationResult]) -> OperationResult:
    try:
        return work()
    except RoboallocError as error:
        return OperationResult(False, clip(str(error)))
