"""The revisions that a directive names, as this machine can run them."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.identity import Identity, identify
from roboalloc_ros.fleet.base.settings import MachineSettings
from roboalloc_ros.fleet.base.versions import Tuning
from roboalloc_ros.fleet.revisions.archive import Archive, ProblemText
from roboalloc_ros.fleet.wire.directives import SURVEY, Directive, Revision
from roboalloc_ros.fleet.wire.documents import CodeOnDisk

_NOT_HERE = "it lacks the new problem file; copy it to {path}"
_MOST_KEPT = 8  # a directive names at most five


class DiskSurvey(NamedTuple):
    """What was found on disk: the files by their digests, and the code."""

    files: Mapping[str, ProblemText] = {}
    codes: tuple[CodeOnDisk, ...] = ()


class RevisionShelf:
    """Turns a Revision into an Identity, if this machine has its file and its code."""

    def __init__(self, settings: MachineSettings, archive: Archive) -> None:
        self.found = DiskSurvey()
        self._settings = settings
        self._archive = archive
        self._made: dict[tuple[object, ...], Identity] = {}

    def look_up(self, directive: Directive) -> dict[str, ProblemText]:
        """Outside the lock. Only a revision that a reload has brought is taken from the disk."""
        archive, files = self._archive, {}
        disk = (
            archive.read_disk()
            if archive.has_changed() or directive.step == SURVEY
            else archive.on_disk
        )
        for each in directive.revisions:
            is_on_disk = each.is_tried and disk.digest == each.digest
            files[each.digest] = disk if is_on_disk else archive.find(each.digest)
        return files

    def identity(self, revision: Revision, tunings: tuple[Tuning, ...], me: Identity) -> Identity:
        """`me` is what it runs now. Raises FleetError with why it cannot run that revision."""
        key = revision.digest, tuple(revision.build_numbers.items()), tunings
        if key not in self._made:
            self._made = {
                k: x
                for k, x in self._made.items()
                if k[2] == tunings and len(self._made) < _MOST_KEPT
            }
            made = self._identify(revision, me)
            self._made[key] = dataclasses.replace(
                made, builds=revision.build_numbers, tunings=tunings
            )
        self._check_code(revision, me)
        if (file := self.found.files.get(revision.digest)) and file.problem:
            self._archive.keep(file)
        return self._made[key]

    def _identify(self, revision: Revision, me: Identity) -> Identity:
        if revision.digest == me.digest:
            return me
        problem = self.found.files.get(revision.digest, ProblemText()).problem
        if problem is None:
            disk = self._archive.on_disk.fault
            raise FleetError(disk or _NOT_HERE.format(path=self._archive.path or "it"))
        try:
            new = identify(problem, self._settings)
        except ProblemError as error:
            raise FleetError(str(error)) from None
        if new.machine.is_robot != me.machine.is_robot:
            raise FleetError("the file makes a robot of a server, or the reverse; restart it")
        return dataclasses.replace(new, instance=me.instance)

    def _check_code(self, revision: Revision, me: Identity) -> None:
        on_disk = {each.algorithm: each for each in self.found.codes}
        for build in revision.builds:
            code = on_disk.get(build.algorithm)
            is_newer = build.number > me.builds.get(build.algorithm, 0) and build.checksum
            if (
                is_newer
                and code
                and code.checksum not in ("", build.checksum)
                and not code.is_edited
            ):
                raise FleetError(
                    f"it lacks the new code or weights of {build.algorithm}; copy them"
                )
