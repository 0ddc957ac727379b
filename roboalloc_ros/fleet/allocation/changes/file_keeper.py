"""Which problem file the allocator plans by, where no reload of its own decides that."""

import logging
from collections.abc import Callable

from roboalloc_ros.fleet.allocation.changes.director import Director
from roboalloc_ros.fleet.allocation.maps.saved_state import SavedState
from roboalloc_ros.fleet.allocation.members.membership import Membership
from roboalloc_ros.fleet.base.loop import Loop
from roboalloc_ros.model.file import digest
from roboalloc_ros.model.problem import Problem

log = logging.getLogger(__name__)


class FileKeeper:
    """`reload` starts a reload of the file on disk."""

    def __init__(
        self,
        director: Director,
        membership: Membership,
        state: SavedState,
        loop: Loop,
        reload: Callable[[], None],
    ) -> None:
        self._director = director
        self._archive = director.archive
        self._membership = membership
        self._state = state
        self._loop = loop
        self._reload = reload

    def decide(self) -> None:
        """As it begins to act. Its file may have been edited before it started.

        Where machines still run the old one, the new one must pass a reload, so that a crash
        forces no untried edit on the fleet. If all have restarted, it takes force at once.
        """
        untried, self._archive.untried = self._archive.untried, None
        if not untried or digest(untried) == self._director.directive.in_force.digest:
            return
        if any(map(self._membership.is_related, self._membership.alive().values())):
            log.info("the problem file has changed, and machines still run the old one; reloading")
            self._reload()
        else:
            log.info("the saved state is for another problem file; keeping only its epoch")
            self._state.forget_choices()
            self._take_up(untried)
            self._director.follow_file()

    def watch(self) -> None:
        """Outside the lock. One that has stood by through a reload takes up that file."""
        archive, directive = self._archive, self._director.directive
        disk = archive.read_disk() if archive.has_changed() else archive.on_disk
        wanted = directive.in_force.digest
        if wanted == self._membership.digest or self._director.fallback or directive.step:
            return
        found = disk if disk.digest == wanted else archive.find(wanted)
        with self._loop.held():
            if found.problem and self._director.directive is directive:
                archive.keep(found)
                self._take_up(found.problem)
                self._director.save()

    def _take_up(self, file: Problem) -> None:
        self._membership.adopt(file)
        self._state.adopt(file)
        self._state.forget_map()
