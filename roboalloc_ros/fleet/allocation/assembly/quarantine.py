"""No one machine or task may stop all planning: find it, and leave it out."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.allocation.assembly.draining import without_hosts
from roboalloc_ros.fleet.allocation.assembly.measured_problem import NO_ROBOT, Assembly, assemble
from roboalloc_ros.fleet.allocation.members.absences import absences
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.model.problem import Problem

# Machines and tasks that were left out are tried again so often, in case they have been mended.
_AGAIN_SECONDS = 30.0
_MOST_CULPRITS, _MOST_SUSPECTS = 8, 4


class Quarantine:
    """Assembles the problem without the culprits. Call its methods outside the lock.

    `why_no_plan` says what keeps a problem from having a plan; empty if nothing does.
    """

    def __init__(
        self, loop: Loop, membership: Membership, why_no_plan: Callable[[Problem], str]
    ) -> None:
        self._loop = loop
        self._membership = membership
        self._why_no_plan = why_no_plan
        self._culprits: dict[str, str] = {}
        self._barred_tasks: dict[str, str] = {}
        self._searched = -math.inf
        self._searched_among: dict[str, str] = {}

    def assemble(self) -> Assembly:
        with self._loop.held():
            instances = self._instances() if self._culprits or self._barred_tasks else {}
        # A machine that has come may have room for a task.
        tasks = self._barred_tasks if instances == self._searched_among else {}
        # A machine that has restarted may have been mended.
        culprits = {
            name: f"no plan can be made with it: {why}"
            for name, why in self._culprits.items()
            if instances.get(name) == self._searched_among.get(name)
        }
        found = self._assemble(culprits, tasks)
        found = dataclasses.replace(found, left_out={**found.left_out, **culprits})
        return found if found.problem else self._explained(found)

    def forget(self) -> None:
        """What was at fault may be mended in a new revision."""
        self._culprits, self._barred_tasks, self._searched = {}, {}, -math.inf

    def review(self, has_failed: bool) -> bool:
        """Looks for culprits if that is due. Returns whether planning is worth another try."""
        if not (has_failed or self._culprits or self._barred_tasks):
            return False
        with self._loop.held():
            instances = self._instances()
        is_due = self._loop.now() - self._searched > _AGAIN_SECONDS
        if not is_due and not (has_failed and instances != self._searched_among):
            return False
        had_any = bool(self._culprits or self._barred_tasks)
        found = find_culprits(list(reversed(instances)), self._fault)
        self._barred_tasks = {} if found else self._tasks_at_fault()
        self._culprits, self._searched, self._searched_among = found, self._loop.now(), instances
        return had_any or bool(found or self._barred_tasks)

    def _tasks_at_fault(self) -> dict[str, str]:
        """Such as one that fits no machine's memory. The lowest priority is suspected first."""
        tasks = self._membership.problem.live_tasks
        if len(tasks) == 1:
            return {}
        ranked = sorted(tasks, key=lambda name: tasks[name].priority)
        found = find_culprits(ranked, lambda names: self._fault((), dict.fromkeys(names, "barred")))
        return {name: f"no plan can be made with it: {why}" for name, why in found.items()}

    def _instances(self) -> dict[str, str]:
        return {name: profile.instance for name, profile in self._membership.joined().items()}

    def _assemble(self, without: Collection[str], tasks: Mapping[str, str] | None) -> Assembly:
        with self._loop.held():
            joined, links = self._membership.joined(), self._membership.links()
            loads, documents = self._membership.loads(), self._membership.documents()
            file, drained = self._membership.problem, self._membership.drained
        profiles = {name: each for name, each in joined.items() if name not in without}
        try:
            if drained:
                file, profiles = without_hosts(file, profiles, drained)
            return assemble(file, profiles, links, loads, documents, tasks)
        except ProblemError as error:
            return Assembly(None, str(error), is_faulty=True)

    def _fault(self, without: Collection[str], tasks: Mapping[str, str] | None = None) -> str:
        assembly = self._assemble(without, tasks)
        return self._why_no_plan(assembly.problem) if assembly.problem else assembly.obstacle

    def _explained(self, assembly: Assembly) -> Assembly:
        with self._loop.held():
            absent = absences(self._membership, assembly.left_out)
        if not absent:
            return assembly
        obstacle = "no robot is ready" if assembly.obstacle == NO_ROBOT else assembly.obstacle
        return dataclasses.replace(assembly, obstacle=f"{obstacle} ({absent})")


def find_culprits(
    newest_first: Sequence[str], fault_without: Callable[[Collection[str]], str]
) -> dict[str, str]:
    """A few without which there is no fault, each with its own. Empty if none help."""
    culprits: dict[str, str] = {}
    while fault := fault_without(culprits):
        others = [name for name in newest_first if name not in culprits]
        named = [name for name in others if re.search(rf"(?<![\w'-]){re.escape(name)}\b", fault)]
        suspects = list(dict.fromkeys((*named, *others)))[:_MOST_SUSPECTS]
        enough = (name for name in suspects if not fault_without({*culprits, name}))
        culprit = next(enough, None) or next(iter(named), None)
        if culprit is None or len(culprits) == _MOST_CULPRITS:
            return {}
        culprits[culprit] = fault
    for name in list(culprits)[:-1]:
        if not fault_without(culprits.keys() - {name}):
            del culprits[name]
    return culprits
