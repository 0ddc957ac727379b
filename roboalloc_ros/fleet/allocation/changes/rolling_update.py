"""`reload` and `rollback`: new copies are tried beside the old, and only then take over."""

import contextlib
import dataclasses
import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.assembly.draining import machine_in
from roboalloc_ros.fleet.allocation.changes.candidates import (
    Difference,
    builds_after,
    check_topics,
    difference,
    first_hosts_in,
    testers_of,
)
from roboalloc_ros.fleet.allocation.changes.director import (
    REVISIONS_KEPT,
    Director,
    revisions_of,
    versions_in,
)
from roboalloc_ros.fleet.allocation.changes.steps import ChangeSteps
from roboalloc_ros.fleet.allocation.maps.rollout import Rollout
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.allocation.planning.replanner import Replanner
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.revisions.archive import ProblemText
from roboalloc_ros.fleet.wire.dealt_routes import placements
from roboalloc_ros.fleet.wire.directives import (
    LOAD,
    SURVEY,
    SWITCH,
    TRY,
    Build,
    Directive,
    Revision,
)
from roboalloc_ros.model.names import check_name
from roboalloc_ros.model.parts import FLEET_STATE, ROBOT, STATE_FOLDER, Machine
from roboalloc_ros.model.problem import Problem

log = logging.getLogger(__name__)

_REPORT_SECONDS = 1.0  # for the machines' profiles under the new revision


class RollingUpdate:
    """For the replanner's thread, so that no map changes meanwhile. Failures raise FleetError."""

    def __init__(
        self,
        director: Director,
        membership: Membership,
        state: SavedState,
        rollout: Rollout,
        replanner: Replanner,
        loop: Loop,
        patience: float,
    ) -> None:
        self._director = director
        self._archive = director.archive
        self._membership = membership
        self._state = state
        self._rollout = rollout
        self._replanner = replanner
        self._loop = loop
        self._patience = patience

    @property
    def number(self) -> int:
        """Of the revision in force."""
        return self._director.directive.in_force.number

    def reload(self, robots: Sequence[str]) -> str:
        disk, directive = self._archive.read_disk(), self._director.directive
        self._archive.note_seen()
        self._loop.call(self._director.save)
        if not disk.problem:
            raise FleetError(disk.fault)
        self._archive.keep(disk)
        with self._loop.held():
            known = {each.name for each in self._machines(disk.problem) if each.is_robot}
        for robot in robots:
            check_name(robot, {*known, *disk.problem.robots}, "robot")
            if robot not in known:
                raise FleetError(f"{robot} is not heard now, so it cannot try the change")
        canaries = {*robots, *directive.canary.robots} if robots and directive.canary else robots
        return self._change(disk, tuple(sorted(canaries)))

    def rollback(self) -> str:
        directive = self._director.directive
        if not (directive.canary or directive.earlier):
            raise FleetError("no reload has been made, so there is nothing to go back to")
        former = directive.in_force if directive.canary else directive.earlier[-1]
        file = self._archive.find(former.digest)
        if not file.problem:
            raise FleetError(file.fault or "the allocator no longer has the file of that revision")
        self._archive.read_disk()
        self._archive.note_seen()
        return self._change(file, directive.canary.robots if directive.canary else (), former)

    def _change(
        self, file: ProblemText, robots: tuple[str, ...], former: Revision | None = None
    ) -> str:
        """`former` is the revision that it goes back to, if it does."""
        with self._loop.held():
            self._director.check_releases()
            before = self._director.fallback = self._director.directive
            counts = (each.compliance.change for each in self._membership.members.values())
            number = max([before.change, *counts]) + 1
        steps = self._steps(robots)
        candidate = Revision(file.digest, number, robots=robots, is_tried=True)
        try:
            assert file.problem
            candidate = self._surveyed(steps, file.problem, candidate, former)
            return self._roll(steps, file.problem, candidate, former)
        except FleetError as error:
            self._turn_back(before, robots)
            raise FleetError(f"{error}. The fleet goes on as it was") from None
        finally:
            with self._loop.held():
                self._director.fallback = None
                self._director.update(step="", candidate=None, outgoing=(), testers=())

    def _steps(self, robots: Collection[str]) -> ChangeSteps:
        hosts = {host for _, _, host in placements(self._state.map, self._state.shares)}

        def is_involved(name: str) -> bool:
            profile = self._membership.members[name].profile
            is_robot = not profile or profile.tier == ROBOT
            return not (robots and is_robot) or name in robots or name in hosts

        return ChangeSteps(
            self._director, self._membership, self._loop, self._patience, is_involved
        )

    def _surveyed(
        self, steps: ChangeSteps, file: Problem, candidate: Revision, former: Revision | None
    ) -> Revision:
        """Canaries that go back rejoin the copies of the fleet, whatever is on disk."""
        before = self._director.directive
        check_topics(self._membership.problem, file)
        base = before.in_force if former else before.canary or before.in_force
        candidate = dataclasses.replace(candidate, builds=base.builds)
        answers = steps.take(SURVEY, change=candidate.number, candidate=candidate)
        if former and before.canary:
            return candidate
        codes = {name: each.codes for name, each in answers.items()}
        builds = builds_after(base, candidate.number, codes)
        return dataclasses.replace(
            candidate, builds=tuple(x for x in builds if x.algorithm in file.runnables)
        )

    def _roll(
        self, steps: ChangeSteps, file: Problem, candidate: Revision, former: Revision | None
    ) -> str:
        before, old = self._director.directive, self._membership.problem
        news = difference(old, before.in_force, file, candidate)
        changed = [*news.renewed, *news.added]
        is_same = candidate.digest == before.in_force.digest and not changed
        if is_same and not (before.canary or former or self._stragglers()):
            return "nothing has changed on disk"
        self._check_canary(file, candidate, news.renewed)
        with self._loop.held():
            machines = [x for x in self._machines(file) if x.name not in before.drained]
            hosts = first_hosts_in(file, changed, self._state.map, machines)
            testers = testers_of(file, changed, self._busiest(candidate.robots))
            checksums = self._checksums()
        candidate = dataclasses.replace(candidate, hosts=hosts)
        steps.take(LOAD, candidate=candidate)
        steps.take(TRY, testers=testers)
        after = self._revisions_after(before, file, candidate, former, checksums)
        words = f"{'rollback' if former else 'reload'} to revision {candidate.number}"
        if former and before.canary:
            words = f"rollback to revision {former.number}"
            news = difference(
                self._archive.find(before.canary.digest).problem or old, before.canary, file, former
            )
        words += f" for {some_names(candidate.robots)}" * bool(candidate.robots)
        with self._replanner.standing_still():
            outgoing = tuple(filter(None, (before.in_force, before.canary, candidate)))
            steps.take(SWITCH, candidate=None, outgoing=outgoing, **after)
            self._commit(file, candidate, words)
        notes = [*self._remarks(file, news, before, former), *steps.notes]
        if former and is_same and not before.canary:
            why = "; ".join(notes) or "the revision before has the same file and code"
            raise FleetError(f"nothing was undone: {why}")
        return "; ".join((f"{words}: {news}", *notes))

    def _check_canary(self, file: Problem, candidate: Revision, renewed: Iterable[str]) -> None:
        for name in renewed if candidate.robots else ():
            if FLEET_STATE in (x.algorithms[name].state for x in (file, self._membership.problem)):
                raise FleetError(f"{name} has one copy for all robots, so all must take its change")

    def _revisions_after(
        self,
        before: Directive,
        file: Problem,
        candidate: Revision,
        former: Revision | None,
        checksums: Mapping[str, str],
    ) -> dict[str, Any]:
        if candidate.robots:
            return {"canary": None if former else candidate}
        numbers = before.in_force.build_numbers
        builds = (
            Build(n, numbers.get(n, 0), checksums.get(n, "")) for n in {**numbers, **checksums}
        )
        left = dataclasses.replace(before.in_force, builds=tuple(builds), hosts=())
        earlier = before.earlier[:-1] if former else (*before.earlier, left)[-REVISIONS_KEPT:]
        versions = versions_in(file, candidate)
        return {"in_force": candidate, "canary": None, "versions": versions, "earlier": earlier}

    def _commit(self, file: Problem, candidate: Revision, reason: str) -> None:
        with self._loop.held():
            self._director.fallback = None
            self._director.save()
        if candidate.robots:
            return
        self._rollout.carry_over(file, candidate.hosts, reason)
        placed = {each.algorithm for each in candidate.hosts}

        def are_reported() -> bool:
            profiles = self._membership.eligible().values()
            return placed <= {x.algorithm for each in profiles for x in each.algorithms}

        self._loop.wait_until(are_reported, _REPORT_SECONDS)

    def _turn_back(self, before: Directive, robots: Collection[str]) -> None:
        """If the new version has taken over already. The old copies are still loaded."""
        now = self._director.directive
        if now.step == SWITCH and self._director.fallback:
            outgoing = tuple(filter(None, (now.in_force, now.canary, *now.outgoing)))
            changes = revisions_of(before) | {"change": now.change + 1, "outgoing": outgoing}
            with contextlib.suppress(FleetError), self._replanner.standing_still():
                self._steps(robots).take(SWITCH, **changes)

    def _remarks(
        self, file: Problem, news: Difference, before: Directive, former: Revision | None
    ) -> Iterator[str]:
        with self._loop.held():
            states, checksums = self._membership.states(), self._checksums()
            away = {*file.machines, *self._membership.members} - self._membership.alive().keys()
        for name in (x for x in news.renewed if states.homes.get(x)):
            if not states.cost_of(name, next(iter(states.homes[name].values()))):
                yield f"{name} has begun anew, since it has no get_state and no {STATE_FOLDER}"
        if former:
            latest = (before.canary or before.in_force).build_numbers
            kept = {each.algorithm: each for each in former.builds}
            for name in file.runnables:
                build, found = kept.get(name, Build(name)), checksums.get(name, "")
                is_other = (
                    found != build.checksum
                    if found and build.checksum and not before.canary
                    else latest.get(name, 0) != build.number
                )
                if is_other:
                    why = f"the code or weights of {name} were overwritten in place"
                    yield f"{why}, so a copy that loads gets those on disk"
        if away:
            yield f"{some_names(away)} took no part, and will catch up if they have the file"

    def _stragglers(self) -> bool:
        with self._loop.held():
            members = self._director.followers().values()
            return any(each.heartbeat.digest != self._membership.digest for each in members)

    def _machines(self, file: Problem) -> list[Machine]:
        profiles = (each.profile for each in self._membership.alive().values())
        return [machine_in(file, each) for each in profiles if each]

    def _busiest(self, among: Collection[str]) -> list[str]:
        documents = self._membership.documents().items()
        rates = {n: sum(x.served_rate for x in each.tasks) for n, each in documents if each.tasks}
        return sorted((x for x in rates if x in among or not among), key=lambda x: (-rates[x], x))

    def _checksums(self) -> dict[str, str]:
        """Of the code that is loaded now."""
        loads = (x for each in self._membership.loads().values() for x in each.algorithms)
        return {x.algorithm: x.code_version for x in loads if x.is_loaded and x.code_version}
