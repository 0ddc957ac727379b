"""Keeps the fleet's directive: saves it, broadcasts it, and sends it again to those behind."""

import dataclasses
from collections.abc import Callable
from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.fleet.allocation.members.membership import Member, Membership
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.fleet.base.versions import algorithm_version, build_of
from roboalloc_ros.fleet.revisions.archive import Archive
from roboalloc_ros.fleet.wire.directives import AlgorithmVersion, Directive, Revision
from roboalloc_ros.fleet.wire.documents import Document, sealed
from roboalloc_ros.fleet.wire.protocol import FIRST_COMPATIBLE
from roboalloc_ros.model.problem import Problem

REVISIONS_KEPT = 10
"""To roll back to. Each machine keeps their files."""


class Director:
    """Call it under the lock. While `fallback` is set, a restart returns to its revisions."""

    def __init__(
        self, archive: Archive, membership: Membership, send: Callable[[Document], None]
    ) -> None:
        self.archive = archive
        self.fallback: Directive | None = None
        self._membership = membership
        self._send = send
        self._is_published = False
        self.directive = dataclasses.replace(archive.directive, outgoing=(), testers=())
        self.follow_file()

    def follow_file(self) -> None:
        """The file that the allocator has now is in force, however it came to have it."""
        directive, membership = self.directive, self._membership
        if directive.in_force.digest != membership.digest:
            directive = _begun_anew(directive, membership.digest)
        versions = versions_in(membership.problem, directive.in_force)
        self._take(dataclasses.replace(directive, versions=versions))

    def update(self, **changes: Any) -> int:
        """Returns the serial of the new directive."""
        reported = [each.compliance.serial for each in self._membership.members.values()]
        serial = max([self.directive.serial, *reported]) + 1
        before = self.directive
        self._take(dataclasses.replace(before, serial=serial, **changes))
        self._send(sealed(self.directive, 0))
        if not self._is_published or not changes.keys() <= {"watches", "gaps", "proposal"}:
            self.save()
        self._is_published = True
        return serial

    def save(self) -> None:
        directive = self.directive
        if self.fallback:
            directive = dataclasses.replace(directive, **revisions_of(self.fallback))
        # What is under way is saved as outgoing, so that its files are kept.
        under_way = self.directive.revisions
        directive = dataclasses.replace(directive, step="", candidate=None, outgoing=under_way)
        self.archive.save(directive, directive.in_force.digest, directive.origin)

    def resend(self) -> None:
        """About once a second. A machine may have heard higher serials, of another allocator."""
        serials = [each.compliance.serial for each in self.followers().values()]
        if not self._is_published or max(serials, default=0) > self.directive.serial:
            self.update()
        elif self.directive.watches or any(each < self.directive.serial for each in serials):
            self._send(sealed(self.directive, 0))

    def overhear(self, directive: Directive) -> None:
        """As a standby: so that it takes over what the acting allocator was asked for."""
        if directive.serial > self.directive.serial and not directive.step:
            self._take(directive.lasting())
            self._is_published = False

    def followers(self) -> dict[str, Member]:
        """The live machines of a release that knows directives."""
        alive = self._membership.alive().items()
        return {name: each for name, each in alive if each.protocol >= FIRST_COMPATIBLE}

    def check_releases(self) -> None:
        """Raises FleetError if a machine could not take part in a change."""
        if older := self._membership.alive().keys() - self.followers().keys():
            raise FleetError(
                f"{some_names(older)} must be upgraded first: that release cannot do this"
            )

    def _take(self, directive: Directive) -> None:
        self.directive = directive
        self._membership.origin, self._membership.drained = directive.origin, directive.drained


def revisions_of(directive: Directive) -> dict[str, Any]:
    """The fields that a reload or a rollback changes."""
    names = ("in_force", "versions", "canary", "earlier")
    return {name: getattr(directive, name) for name in names}


def versions_in(problem: Problem, revision: Revision) -> tuple[AlgorithmVersion, ...]:
    builds = revision.build_numbers
    versions = (
        algorithm_version(problem, name, build_of(each, builds))
        for name, each in problem.algorithms.items()
    )
    return tuple(map(AlgorithmVersion, problem.algorithms, versions))


def _begun_anew(saved: Directive, digest: str) -> Directive:
    """On a file that came by no reload. No machine takes that from its disk unasked."""
    is_first = not saved.in_force.digest
    number = saved.change + (not is_first)
    earlier = () if is_first else (*saved.earlier, saved.in_force)[-REVISIONS_KEPT:]
    in_force = Revision(digest, number, saved.in_force.builds)
    return dataclasses.replace(
        saved, origin=digest, in_force=in_force, canary=None, change=number, earlier=earlier
    )
