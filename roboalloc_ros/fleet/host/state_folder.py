"""A copy's `{state_folder}`, as one run of bytes and back."""

from __future__ import annotations

import io
import os
import shutil
import tarfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.wire.framing import Blob
from roboalloc_ros.model.units import format_bytes

MOST_BYTES = 100_000_000
"""It travels as one parcel, which both machines hold in memory."""
_MOST_ENTRIES = 10_000  # each adds a kilobyte or two to the parcel
_PERMISSIONS = 0o777  # without those that would make a program run as its owner


def size_of(folder: Path) -> int:
    return sum(path.lstat().st_size for path in _entries(folder) if not path.is_dir())


def check_movable(folder: Path) -> None:
    """Raises PayloadError if it could not travel as it is now."""
    entries = list(_entries(folder))
    _check_bounds(len(entries), size_of(folder))
    for path in entries:
        if path.is_symlink() or not (path.is_file() or path.is_dir()):
            raise PayloadError(f"{path} is a link or a device, and only files and folders travel")


def pack(folder: Path) -> bytes:
    """Empty if it holds nothing."""
    check_movable(folder)
    if not (entries := list(_entries(folder))):
        return b""
    packed = io.BytesIO()
    # Dereferenced, two names of one file travel as two files.
    with tarfile.open(fileobj=packed, mode="w", dereference=True) as archive:
        for path in entries:
            archive.add(path, str(path.relative_to(folder)), recursive=False)
    return packed.getvalue()


def unpack(packed: Blob, folder: Path) -> None:
    """It takes the place of `folder` only once it is whole. Raises PayloadError or OSError."""
    draft = _beside(folder, "arriving")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        with tarfile.open(fileobj=io.BytesIO(packed), mode="r:") as archive:
            _extract(archive, draft)
        set_aside(folder)
        draft.rename(folder)
    except (tarfile.TarError, ValueError, OverflowError) as error:
        raise PayloadError(f"its folder is refused: {error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def set_aside(folder: Path) -> None:
    """The last folder that had anything in it is kept beside it, in case a move was a mistake."""
    if any(_entries(folder)):
        shutil.rmtree(_beside(folder, "old"), ignore_errors=True)
        folder.rename(_beside(folder, "old"))
    elif folder.is_dir():
        folder.rmdir()


def _extract(archive: tarfile.TarFile, folder: Path) -> None:
    size = 0
    for count, entry in enumerate(archive, 1):
        name, size = PurePosixPath(entry.name), size + max(entry.size, 0)
        _check_bounds(count, size)
        if name.is_absolute() or ".." in name.parts or not (entry.isfile() or entry.isdir()):
            raise PayloadError(f"'{entry.name:.80}' is no file or folder inside it")
        path = folder / name
        (path if entry.isdir() else path.parent).mkdir(parents=True, exist_ok=True)
        if content := entry.isfile() and archive.extractfile(entry):
            with path.open("xb") as file:
                shutil.copyfileobj(content, file)
            path.chmod(entry.mode & _PERMISSIONS)
            os.utime(path, (entry.mtime, entry.mtime))


def _check_bounds(entries: int, size: int) -> None:
    if size > MOST_BYTES or entries > _MOST_ENTRIES:
        limit = f"{format_bytes(MOST_BYTES)} in {_MOST_ENTRIES} files"
        raise PayloadError(f"its folder holds more than can travel, which is {limit}")


def _entries(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder, onerror=_unless_absent):
        yield from (Path(parent, name) for name in sorted(folders + files))


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _beside(folder: Path, ending: str) -> Path:
    return folder.with_name(f"{folder.name}.{ending}")
