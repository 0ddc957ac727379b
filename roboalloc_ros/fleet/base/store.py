"""State that outlives a process: one JSON file with a format version, replaced atomically."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import json
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from roboalloc_ros.fleet.base.folders import ros_home

log = logging.getLogger(__name__)

FORMAT = 1
_CANNOT_SAVE = (
    "cannot save state to %s (%s), so a restart will forget it; free some room, or set state_dir"
)
State = TypeVar("State")


def state_path(folder: str, namespace: str, name: str) -> Path:
    """Fleets in other domains or namespaces keep their state apart."""
    home = Path(os.path.expanduser(folder) or Path(ros_home(), "roboalloc"))
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return home / f"domain_{domain}" / namespace.strip("/") / f"{name}.json"


def wall_seconds() -> float:
    """For what is stored with its date. Nothing is timed by it, since it can jump."""
    return time.time()


class Store:
    """One file of saved state. A fault in reading or writing it is logged, and never raised."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._has_failed = False
        self._writer = ThreadPoolExecutor(max_workers=1)

    def load(self, interpret: Callable[[dict[str, Any]], State]) -> State | None:
        """What was saved, if anything. A file that cannot be used is reported and set aside."""
        try:
            content = json.loads(self.path.read_bytes())
            if content["format"] != FORMAT:
                raise ValueError(f"it has format {content['format']}; this release reads {FORMAT}")
            return interpret(content)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
            set_aside(self.path, error)
            return None

    def save(self, **content: Any) -> None:
        """A full or read-only disk costs the saved state, not the service."""
        text = json.dumps({"format": FORMAT, **content}, default=dataclasses.asdict, indent=1)
        draft = self.path.with_suffix(f".{os.getpid()}.tmp")
        try:
            if str(self.path).startswith("~"):
                raise OSError(errno.ENOENT, "there is no home folder")
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
            _sync(self.path.parent)
            self._has_failed = False
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            if not self._has_failed:
                log.warning(_CANNOT_SAVE, self.path, error.strerror)
            self._has_failed = True

    def save_soon(self, **content: Any) -> None:
        """Writing to an SD card can take longer than a request may wait."""
        self._writer.submit(self.save, **content)

    def close(self) -> None:
        """Waits for what is being saved."""
        self._writer.shutdown()


def set_aside(path: Path, error: Exception) -> None:
    aside = path.with_suffix(f".damaged-{time.time_ns()}")
    try:
        path.replace(aside)
        log.error("%s is damaged (%s); set aside as %s", path, error, aside.name)
    except OSError:
        log.error("%s cannot be read (%s); starting without it", path, error)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
