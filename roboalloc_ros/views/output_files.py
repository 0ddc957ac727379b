"""Files that a command writes: checked before the long work, and never left half written."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.model.names import visible

_REMEDIES = {
    errno.ENOENT: "its folder does not exist; make it first",
    errno.EISDIR: "it is a folder; give the name of a file",
    errno.ENOSPC: "the disk is full; free some space, or give another path",
}


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise ProblemError if `write_whole` would fail now. Nothing is changed."""
    with _explained(path):
        target = Path(path)
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        if not _is_written_in_place(target):
            with tempfile.TemporaryFile(dir=target.resolve().parent, buffering=0) as probe:
                probe.write(b"\n")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """If the disk fills up or the user interrupts, an earlier file stays as it was."""
    check_writable(path)
    with _explained(path):
        if _is_written_in_place(Path(path)):
            Path(path).write_bytes(content)
            return
        target = Path(path).resolve()
        draft = target.with_name(f".roboalloc-{uuid.uuid4().hex}")
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _is_written_in_place(target: Path) -> bool:
    """A device or a pipe cannot be replaced, nor can a file in a folder that is closed to us."""
    if not target.exists():
        return False
    return not (target.is_file() and os.access(target.resolve().parent, os.W_OK))


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        why = _REMEDIES.get(error.errno or 0, f"{error.strerror}; give another path")
        raise ProblemError(f"cannot write {visible(os.fspath(path))}: {why}") from None
