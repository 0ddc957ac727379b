"""The problem file on this computer's disk, and the copies of it that the process has run."""

import contextlib
import dataclasses
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base import names
from roboalloc_ros.fleet.base.settings import Settings
from roboalloc_ros.fleet.base.store import Store, state_path
from roboalloc_ros.fleet.wire import validation
from roboalloc_ros.fleet.wire.directives import Directive
from roboalloc_ros.model.file import digest, encoding, load_with_warnings, loads
from roboalloc_ros.model.file.writer import checksum
from roboalloc_ros.model.problem import Problem


class ProblemText(NamedTuple):
    """One problem file. If it cannot be used, there is only a `fault`, and perhaps its text."""

    text: str = ""
    problem: Problem | None = None
    digest: str = ""
    fault: str = ""


class Archive:
    """Keeps the latest directive, and the text of each revision that it names, across restarts.

    A process starts on its file as it is on disk, unless a reload or a rollback has dealt with
    that very file. `read_disk` and `find` may take long, so call them outside the lock.
    """

    def __init__(self, path: str, store: Store) -> None:
        self.path = path
        self.directive = Directive()
        self.on_disk = ProblemText()
        self.untried: Problem | None = None
        self._store = store
        self._stamp: object = None
        self._kept: dict[str, ProblemText] = {}
        self._running = self._seen = self._first = self._origin = ""
        store.load(self._restore)

    def first_problem(self, is_cautious: bool = False) -> tuple[Problem, list[str]]:
        """With the warnings of its file. Raises ProblemError.

        One that `is_cautious` starts on its copy also if the file is new, which is then `untried`.
        """
        if not self.path:
            raise ProblemError("no problem file is named; pass problem:=FILE")
        disk = self.read_disk()
        if disk.text and checksum(disk.text) == self._seen:
            kept = self.find(self._running)
            if kept.problem and kept.digest != disk.digest:
                why = "is not in force: it was rolled back, or a reload of it has not gone through"
                return kept.problem, [f"{self.path} {why}. Starting on the copy that is"]
        problem, warnings = load_with_warnings(self.path, live=True)
        self._first = self.keep(disk)
        kept = self.find(self._running) if is_cautious else ProblemText()
        if kept.problem and kept.digest != disk.digest:
            self.untried = problem
            return kept.problem, warnings
        return problem, warnings

    def origin_of(self, digest: str) -> str:
        """A file that came by no reload begins a line of revisions of its own."""
        return self._origin if digest == self._running and self._origin else digest

    def has_changed(self) -> bool:
        """Whether the file on disk is no longer as it was last read."""
        return bool(self.path) and self._stamp != _stamp_of(self.path)

    def read_disk(self) -> ProblemText:
        self._stamp = _stamp_of(self.path)
        try:
            text = encoding.read_text(Path(self.path))
        except ProblemError as error:
            self.on_disk = ProblemText(fault=f"{self.path}: {error}")
        else:
            self.on_disk = self.on_disk if text == self.on_disk.text else self._parsed(text)
        return self.on_disk

    def doubt_about_disk(self, running: Collection[str]) -> str:
        """If the file on disk, as it was last read, has none of these digests."""
        disk = self.on_disk
        if not (disk.text or disk.fault) or disk.digest in running:
            return ""
        if disk.fault:
            return f"its problem file was edited, and cannot be used: {disk.fault}"
        if checksum(disk.text) == self._seen:
            return f"{self.path} is not in force: it was rolled back, or its reload failed"
        return f"{self.path} was edited; run roboalloc reload to put it in force"

    def find(self, digest: str) -> ProblemText:
        """Among the copies. It has no problem if there is none."""
        kept = self._kept.get(digest, ProblemText())
        if kept.text and not (kept.problem or kept.fault):
            kept = self._kept[digest] = self._parsed(kept.text)
        return kept

    def keep(self, file: ProblemText) -> str:
        self._kept[file.digest] = file
        return file.digest

    def note_seen(self) -> None:
        """A change deals with the file that is on disk now."""
        self._seen = checksum(self.on_disk.text)

    def save(self, directive: Directive, running: str, origin: str) -> None:
        """`running` is the digest of the file that this process would start on."""
        self.directive, self._running, self._origin = directive.lasting(), running, origin
        named = (each.digest for each in (*directive.revisions, *directive.earlier))
        wanted = {running, self._first, self.on_disk.digest, *named}
        self._kept = {digest: x for digest, x in self._kept.copy().items() if digest in wanted}
        self._store.save_soon(
            path=os.path.realpath(os.path.dirname(self.path)),
            directive=self.directive,
            running=running,
            origin=origin,
            seen=self._seen,
            texts={digest: each.text for digest, each in self._kept.items()},
        )

    def close(self) -> None:
        self._store.close()

    def _parsed(self, text: str) -> ProblemText:
        try:
            problem = dataclasses.replace(
                loads(text, live=True), folder=Path(self.path).resolve().parent
            )
        except ProblemError as error:
            return ProblemText(text, fault=str(error).replace("<text>", self.path, 1))
        return ProblemText(text, problem, digest(problem))

    def _restore(self, content: dict[str, Any]) -> None:
        """A file in another folder names other code, so no copy from before can stand for it."""
        self.directive = validation.build(Directive, content["directive"], is_tolerant=True)
        self._running, self._origin = str(content["running"]), str(content["origin"])
        if content["path"] == os.path.realpath(os.path.dirname(self.path)):
            self._kept = {key: ProblemText(str(x)) for key, x in dict(content["texts"]).items()}
            self._seen = str(content["seen"])


def open_archive(settings: Settings, namespace: str, machine: str = "") -> Archive:
    """With no machine, the allocator's."""
    name = f"revisions/{names.token(machine)}" if machine else "revisions"
    path = os.path.abspath(settings.problem) if settings.problem else ""
    return Archive(path, Store(state_path(settings.state_dir, namespace, name)))


def _stamp_of(path: str) -> object:
    with contextlib.suppress(OSError):
        found = os.stat(path)
        return found.st_ino, found.st_size, found.st_mtime_ns
    return None
