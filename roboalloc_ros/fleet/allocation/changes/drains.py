"""`drain`: take all work off a machine, state included."""

from collections.abc import Iterable, Iterator

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.planning.replanner import Replanner
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.wire.messages import Order, Verdict
from roboalloc_ros.fleet.wire.operations import Drain
from roboalloc_ros.model.names import check_name

_USES_TOLD = 3


class Drains:
    """`begin` is for the replanner's thread, and `wait` for any other. Both may raise."""

    def __init__(
        self,
        director: Director,
        membership: Membership,
        state: SavedState,
        replanner: Replanner,
        loop: Loop,
        patience: float,
    ) -> None:
        self._director = director
        self._membership = membership
        self._state = state
        self._replanner = replanner
        self._loop = loop
        self._patience = patience

    def begin(self, asked: Drain) -> str:
        """Returns what moves. A drain that would stop a task is refused."""
        name, before = asked.machine, self._director.directive.drained
        with self._loop.held():
            known = {*self._membership.problem.machines, *self._membership.members, *before}
        check_name(name, known, "machine")
        if asked.undo:
            self._set(each for each in before if each != name)
            return f"{name} may be given work again"
        had = self._replanner.assemble()
        self._set({*before, name})
        has = self._replanner.assemble()
        lost = [why for task, why in has.tasks_left_out.items() if task not in had.tasks_left_out]
        lost += [
            f"{n} cannot be served: {x}" for n, x in has.left_out.items() if n not in had.left_out
        ]
        verdict = (
            Verdict(False, lost[0])
            if lost
            else self._replanner.answer(Order(), f"{name} is drained")
        )
        if not verdict.success:
            self._set(before)
            raise FleetError(f"{name} cannot be drained, since without it {verdict.message}")
        return verdict.message

    def wait(self, name: str, moved: str) -> str:
        epoch = self._state.map.epoch
        self._loop.wait_until(lambda: not any(self._uses(name, epoch)), self._patience)
        with self._loop.held():
            if uses := list(self._uses(name, epoch)):
                raise FleetError(
                    f"{name} gets no new work, but must stay on: {'; '.join(uses[:_USES_TOLD])}"
                )
        return f"{name} may be switched off: {moved}"

    def _set(self, names: Iterable[str]) -> None:
        with self._loop.held():
            self._director.update(drained=tuple(sorted(names)))

    def _uses(self, host: str, epoch: int) -> Iterator[str]:
        """A robot that is away cannot fetch its state, so that counts too."""
        for robot, member in self._membership.members.items():
            document = member.document
            if robot == host or not document or not document.tasks or member.heartbeat.leaving:
                continue
            for home in (each for each in document.homes if each.machine == host):
                yield f"it has the state of {home.algorithm} for {robot}"
            if self._membership.is_alive(member) and self._membership.is_related(member):
                served = (each for each in document.tasks if each.age_seconds is not None)
                if member.document_epoch < epoch or any(
                    x.machine == host for each in served for x in each.route
                ):
                    yield f"{robot} still uses it"
