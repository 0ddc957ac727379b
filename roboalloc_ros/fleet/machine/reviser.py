"""A machine's part in a change: it holds what the directive names, and says how far it is."""

import dataclasses
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.identity import Identity, changed_between
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.host.pool import WorkerPool
from roboalloc_ros.fleet.host.renewal import survey_code, why_not_beside
from roboalloc_ros.fleet.machine.deployment import Deployment
from roboalloc_ros.fleet.machine.map_follower import MapFollower
from roboalloc_ros.fleet.machine.revision_shelf import DiskSurvey, RevisionShelf
from roboalloc_ros.fleet.revisions.archive import Archive
from roboalloc_ros.fleet.robot.robot import Robot
from roboalloc_ros.fleet.wire.directives import LOAD, SURVEY, SWITCH, TRY, Directive, Revision
from roboalloc_ros.fleet.wire.documents import Compliance
from roboalloc_ros.fleet.wire.messages import WorkerCounts
from roboalloc_ros.fleet.wire.validation import clip

log = logging.getLogger(__name__)

_DISK_SECONDS = 2.0  # between looks at whether the file was edited
_STEP_SECONDS = 0.05  # between looks at a step that is under way
_LEAVING_SECONDS = 30.0  # for requests of the last revision to end, as long as they may by default

Deploy = Callable[[Sequence[Deployment]], None]
"""Puts these in place, and the machine under the first. It may raise ProblemError."""


class Reviser:
    """Each directive is complete, so any step can be the first that a process hears of.

    The machine turns to its revision once the copies of that are loaded. So one that was away
    catches up by itself, if its disk has what that takes. `tell` is called when its `compliance`
    has changed.
    """

    def __init__(
        self,
        me: Identity,
        shelf: RevisionShelf,
        archive: Archive,
        loop: Loop,
        pool: WorkerPool,
        follower: MapFollower,
        robot: Robot,
        notices: Notices,
        deploy: Deploy,
    ) -> None:
        self.tell: Callable[[], None] = lambda: None
        self.origin = archive.origin_of(me.digest)
        self.directive = Directive()
        self.compliance = Compliance(origin=self.origin)
        self._shelf = shelf
        self._archive = archive
        self._loop = loop
        self._pool = pool
        self._follower = follower
        self._robot = robot
        self._notices = notices
        self._deploy = deploy
        self._deployed = [Deployment(me)]
        self._former: Deployment | None = None
        self._turned = -math.inf
        self._heard = Directive()
        self._saved: object = None
        self._faults: dict[int, str] = {}  # why a revision cannot be held, by its number
        self._rehearsed = 0  # the change
        self._is_reading = self._is_stepping = self._is_awaited = False

    @property
    def me(self) -> Identity:
        return self._deployed[0].me

    def start(self) -> None:
        """It goes on under the directive that it saved, but for the change that was under way."""
        saved = self._archive.directive
        if self._shelf_has(saved):
            # With a lower serial, the allocator sends it the step again.
            serial = max(saved.serial - bool(saved.step), 1)
            self.directive = self._heard = dataclasses.replace(
                saved, serial=serial, step="", candidate=None, outgoing=()
            )
            self._shelf.found = DiskSurvey(self._shelf.look_up(self.directive))
            self._review(is_at_start=True)
        self._loop.every(_DISK_SECONDS, self._watch_disk)

    def hear(self, directive: Directive) -> None:
        if directive.serial >= self._heard.serial and directive != self._heard:
            self._heard = directive
            self._read()

    def _shelf_has(self, saved: Directive) -> bool:
        return saved.serial > 0 and saved.revision_of(self.me.name).digest == self.me.digest

    def _watch_disk(self) -> None:
        if self._archive.has_changed() or self._faults:
            self._read()

    def _read(self) -> None:
        """What needs the disk is done in the background, and the directive is taken up after."""
        if self._is_reading:
            return
        self._is_reading, directive = True, self._heard
        newest = max(
            self._deployed, key=lambda x: x.revision.number * (x.revision != directive.candidate)
        )
        is_new = {x.number for x in directive.revisions} - {
            x.revision.number for x in self._deployed
        }
        survey = survey_code(self._pool, newest.me) if is_new else tuple

        def take_up(found: DiskSurvey) -> None:
            self._is_reading, self._shelf.found, self.directive = False, found, directive
            if directive.step:
                self._archive.note_seen()
            self._review()
            if directive is not self._heard:
                self._read()

        self._loop.in_background(
            lambda: DiskSurvey(self._shelf.look_up(directive), survey()), take_up
        )

    def _review(self, is_at_start: bool = False) -> None:
        if self.directive.serial:
            self._hold(is_at_start)
            self._save()
        self._tell_of_disk()
        compliance, is_at_rest = self._comply()
        if compliance != self.compliance:
            self.compliance = compliance
            self.tell()
        if not (is_at_rest or self._is_stepping):
            self._is_stepping = True
            self._loop.later(_STEP_SECONDS, self._step)

    def _step(self) -> None:
        self._is_stepping = False
        self._review()

    def _hold(self, is_at_start: bool) -> None:
        """As a process starts, it has no copies to keep until others are loaded."""
        self._faults = {}
        own, target = self._deployed[0], self._deployment(self.directive.revision_of(self.me.name))
        if target and (
            is_at_start
            or (target.me.digest, target.me.versions) == (own.me.digest, own.me.versions)
        ):
            own = target
        is_overdue = self._loop.now() > self._turned + _LEAVING_SECONDS
        if self._former and ((self._robot.is_settled and not self._is_awaited) or is_overdue):
            self._former = None
            self._robot.lineup.end_leaving()
        others = list(self._others())
        self._put_in_place(own, [target, *others, self._former])
        if target and target is not own and self._is_ready(target) and not self._fault_of(target):
            self._former, self._turned = own, self._loop.now()
            # With no switch to keep them together, robots may turn later than their server.
            self._is_awaited = self.directive.step != SWITCH and not self.me.machine.is_robot
            self._archive.note_seen()
            log.info("running revision %d", target.revision.number)
            self._put_in_place(target, [*others, own])

    def _others(self) -> Iterator[Deployment]:
        """An outgoing revision is never loaded anew, since its code may be gone from the disk."""
        directive = self.directive
        candidate = directive.candidate if directive.step != SURVEY else None
        revisions = filter(None, (directive.in_force, directive.canary, candidate))
        yield from filter(None, map(self._deployment, revisions))
        outgoing = {each.number for each in directive.outgoing}
        yield from (each for each in self._deployed if each.revision.number in outgoing)

    def _deployment(self, revision: Revision) -> Deployment | None:
        directive = self.directive
        try:
            me = self._shelf.identity(revision, directive.tunings, self.me)
        except FleetError as error:
            self._faults[revision.number] = str(error)
            return None
        is_shared = directive.canary and revision == directive.in_force
        return Deployment(
            me, revision, directive.canary.robots if is_shared and directive.canary else ()
        )

    def _put_in_place(self, own: Deployment, others: Iterable[Deployment | None]) -> None:
        deployments = [own]
        for each in others:
            if each and not any(_is_same(each, x) for x in deployments) and self._has_room(each):
                deployments.append(each)
        is_ours = own.revision in self.directive.revisions or self.origin == self.directive.origin
        self.origin = self.directive.origin if is_ours else self.origin
        self._follower.relate(x.digest for x in self.directive.revisions if is_ours)
        if len(deployments) == len(self._deployed) and all(
            map(_is_same, deployments, self._deployed)
        ):
            return
        try:
            self._deploy(deployments)
            self._deployed = deployments
        except ProblemError as error:
            new = (x for x in deployments if not any(_is_same(x, each) for each in self._deployed))
            self._faults |= {each.revision.number: str(error) for each in new}

    def _has_room(self, deployment: Deployment) -> bool:
        """Asked once, before any of its copies has started."""
        if any(each.me.versions == deployment.me.versions for each in self._deployed):
            return True
        plan, document = self._follower.carried_to(deployment)
        workers = Counter[str]()
        for each in deployment.hosted(plan, document, WorkerCounts()):
            if not self._pool.recipe(each.copy.algorithm, each.copy.version):
                workers[each.copy.algorithm] += each.workers
        known = (deployment.me.runnables[name] for name in workers if name in self._pool.recipes)
        faults = (why_not_beside(self._pool, self.me, x, workers[x.name]) for x in known)
        if fault := next(filter(None, faults), ""):
            self._faults[deployment.revision.number] = fault
        return not fault

    def _is_ready(self, deployment: Deployment) -> bool:
        is_held = any(_is_same(deployment, each) for each in self._deployed)
        return is_held and self._follower.loader.are_ready(self._new_in(deployment))

    def _new_in(self, deployment: Deployment) -> dict[str, str]:
        """Its versions that are not those of the revision before it here."""
        is_own = deployment.me.versions == self.me.versions
        before = self._former.me if is_own and self._former else self.me
        return {n: deployment.me.versions[n] for n in changed_between(before, deployment.me)}

    def _fault_of(self, deployment: Deployment) -> str:
        for name, version in deployment.me.versions.items():
            recipe = self._pool.recipe(name, version)
            is_everywhere = all(x.me.versions.get(name) == version for x in self._deployed)
            is_wanted = self._follower.loader.wanted_of(name, version)
            if recipe and recipe.experience.fault and is_wanted and not is_everywhere:
                return f"{name}: {recipe.experience.fault}"
        return ""

    def _comply(self) -> tuple[Compliance, bool]:
        """With whether nothing more is to be expected without a new directive."""
        directive = self.directive
        held = {x.revision.number: x for x in reversed(self._deployed)}
        own = directive.revision_of(self.me.name)
        is_done, fault, notes = self._progress(held)
        lacking = (
            () if directive.in_force.number in held or not directive.serial else self._lacking()
        )
        compliance = Compliance(
            directive.serial,
            self.origin,
            lacking,
            directive.change,
            directive.step * (is_done or bool(fault)),
            clip(fault),
            tuple(map(clip, notes)),
            self._shelf.found.codes if directive.step == SURVEY else (),
        )
        is_turning = self._deployed[0].revision != own and own.number in held
        return compliance, (is_done or bool(fault)) and not (self._former or is_turning)

    def _lacking(self) -> tuple[str, ...]:
        versions = {each.algorithm: each.version for each in self.directive.versions}
        return tuple(n for n, x in versions.items() if not self._pool.recipe(n, x))

    def _progress(self, held: Mapping[int, Deployment]) -> tuple[bool, str, list[str]]:
        """Whether the step is done, its fault, and notes on it."""
        directive, step = self.directive, self.directive.step
        if step != TRY and self._robot.rehearsal:
            self._robot.rehearsal.is_over, self._robot.rehearsal = True, None
        revision = directive.candidate or directive.canary or directive.in_force
        if step == SWITCH and revision.number != directive.change:
            revision = directive.in_force
        if step == SURVEY:
            self._deployment(revision)
        if not step or step == SURVEY or revision.number not in held:
            return True, self._faults.get(revision.number, "") * bool(step), []
        deployment = held[revision.number]
        if fault := self._fault_of(deployment):
            return True, fault, []
        if step == SWITCH:
            has_turned = self._deployed[0].revision == directive.revision_of(self.me.name)
            is_settled = self._robot.is_settled and not self._pool.successions.are_under_way
            is_done, probation = has_turned and is_settled, self._robot.probation
            silent = self._robot.unproven if is_done else ()
            notes = [f"{task} has had no result since it changed; see status" for task in silent]
            return is_done, probation.fault, notes
        if not self._is_ready(deployment) or step == LOAD:
            return self._is_ready(deployment), "", []
        return self._rehearse(deployment)

    def _rehearse(self, deployment: Deployment) -> tuple[bool, str, list[str]]:
        me, directive = self.me, self.directive
        if not me.machine.is_robot or me.name not in (deployment.revision.robots or [me.name]):
            return True, "", []
        if self._rehearsed != directive.change or not self._robot.rehearsal:
            self._rehearsed = directive.change
            left_out = [each.algorithm for each in directive.testers if each.robot != me.name]
            self._robot.rehearse(deployment.me, self._follower.carried_to(deployment)[0], left_out)
        rehearsal = self._robot.rehearsal
        assert rehearsal
        notes = [f"{name} was loaded, but not tried on any input" for name in rehearsal.untried]
        return (True, rehearsal.fault, notes) if rehearsal.is_over else (False, "", [])

    def _save(self) -> None:
        """A serial alone is not worth the wear of an SD card."""
        lasting = (
            dataclasses.replace(self.directive.lasting(), serial=0),
            self.me.digest,
            self.origin,
        )
        if lasting != self._saved:
            self._saved = lasting
            self._archive.save(self.directive, self.me.digest, self.origin)

    def _tell_of_disk(self) -> None:
        own = self.directive.revision_of(self.me.name)
        target = next((x for x in self._deployed if x.revision == own), None)
        why = self._faults.get(own.number) or (self._fault_of(target) if target else "")
        is_behind = (
            why and self._deployed[0].revision != own and self.origin == self.directive.origin
        )
        words = (
            f"it runs an earlier revision, and is served only for tasks that are the same: {why}"
        )
        self._notices.current("not_reloaded", "revision", words if is_behind else "")
        digests = {self.me.digest, *(each.digest for each in self.directive.revisions)}
        self._notices.current("file_edited", "", self._archive.doubt_about_disk(digests))


def _is_same(one: Deployment, other: Deployment) -> bool:
    """Identities are made once, and comparing their files would take long."""
    return one.me is other.me and one[1:] == other[1:]
