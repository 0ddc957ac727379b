"""A recording: one file, or the folder that `ros2 bag record` writes."""

from __future__ import annotations

import importlib.util
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import yaml

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.recordings.mcap_file import is_cut_off, is_mcap, read_mcap
from roboalloc_ros.fleet.recordings.records import BagRecord, Damage
from roboalloc_ros.fleet.recordings.rosbag2_file import read_rosbag2

_STORAGES = (".mcap", ".db3", ".zstd")
_ZSTD = b"\x28\xb5\x2f\xfd"
_SQLITE = b"SQLite format 3"
_PACKED = "was recorded with --compression-mode; undo that with 'ros2 bag convert'"

Reader = Callable[[Path], Iterator[BagRecord | Damage]]


class Bag:
    """It is read through once as it is made, for its topics, its length and its `faults`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}  # by topic
        self.counts = Counter[str]()
        self.seconds = 0.0
        self._faults: dict[str, None] = {}
        try:
            self._files = _files_of(path)
            for seconds, record in self.messages():
                self.seconds, self.types[record.topic] = seconds, record.type
                self.counts[record.topic] += 1
        except OSError as error:
            raise ProblemError(
                f"{error.filename or path} cannot be read: {error.strerror}"
            ) from None
        if not self.counts:
            raise ProblemError("; ".join([f"{path} has no message to play", *self._faults]))

    @property
    def faults(self) -> list[str]:
        return list(self._faults)

    def messages(self) -> Iterator[tuple[float, BagRecord]]:
        """With the seconds since its start. What is lost takes no time, so that rates stay true."""
        seconds, latest = 0.0, None
        for path in self._files:
            for each in self._read(path):
                if isinstance(each, Damage):
                    self._faults[f"{path} {each.words}"], latest = None, None
                    continue
                if each.raw.startswith(_ZSTD):
                    raise ProblemError(f"{path} {_PACKED}")
                step = 0 if latest is None else max(each.nanoseconds - latest, 0)
                seconds, latest = seconds + step / 1e9, max(each.nanoseconds, latest or 0)
                yield seconds, each

    def _read(self, path: Path) -> Iterator[BagRecord | Damage]:
        if not (path.exists() or path == self.path):
            yield Damage("is missing")
        elif reader := _reader_for(path):
            yield from reader(path)
            if is_mcap(path) and is_cut_off(path):
                yield Damage("is cut off")
        else:
            yield Damage("is no ROS 2 bag, or its start is damaged")


def _reader_for(path: Path) -> Reader | None:
    """ROS's own, but for a file that is cut off, which that may refuse as a whole."""
    has_ros, has_mcap = (importlib.util.find_spec(x) is not None for x in ("rosbag2_py", "mcap"))
    with path.open("rb") as file:
        start = file.read(len(_SQLITE))
    if start.startswith(_ZSTD):
        raise ProblemError(f"{path} {_PACKED}")
    if not (is_mcap(path) or start == _SQLITE):
        return None
    if is_mcap(path) and has_mcap and (is_cut_off(path) or not has_ros):
        return read_mcap
    if has_ros:
        return read_rosbag2
    remedy = ', or run: pip install ".[bags]"' if is_mcap(path) else ", or record as MCAP"
    raise FleetError(f"{path} cannot be read without rosbag2_py; source ROS 2{remedy}")


def _files_of(path: Path) -> list[Path]:
    """In the order of their numbers. A recorder that was killed has written no list of them."""
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir():
        return [path]
    names = {x.name for x in folder.iterdir() if x.suffix in _STORAGES} | _listed_in(folder)
    if not names:
        raise ProblemError(f"{folder} has no .mcap or .db3 file; give the folder of one recording")

    def number_order(name: str) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)

    return [folder / name for name in sorted(names, key=number_order)]


def _listed_in(folder: Path) -> set[str]:
    try:
        listing = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        return {Path(x).name for x in listing["rosbag2_bagfile_information"]["relative_file_paths"]}
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return set()
