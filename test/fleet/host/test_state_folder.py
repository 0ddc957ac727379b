"""A folder arrives whole or not at all, and writes nothing outside itself."""

import io
import os
import tarfile

import pytest

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.host import state_folder


def files_in(folder):
    return {str(x.relative_to(folder)): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def archive(*entries):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, fields in entries:
            entry = tarfile.TarInfo(name)
            for field, value in fields.items():
                setattr(entry, field, value)
            tar.addfile(entry, io.BytesIO(bytes(entry.size)))
    return packed.getvalue()


@pytest.fixture
def here(tmp_path):
    (folder := tmp_path / "robot").mkdir()
    (folder / "map").write_bytes(b"yesterday")
    return folder


def test_files_arrive_as_they_were_and_what_was_there_is_kept_beside(tmp_path, here):
    there = tmp_path / "there"
    (there / "tiles" / "empty").mkdir(parents=True)
    (there / "tiles" / "\u00e4 1").write_bytes(b"tile")
    (there / "run").write_bytes(b"")
    (there / "run").chmod(0o4750)
    os.link(there / "tiles" / "\u00e4 1", there / "latest")
    state_folder.unpack(state_folder.pack(there), here)
    assert (files_in(here), (here / "tiles" / "empty").is_dir()) == (files_in(there), True)
    assert (here / "run").stat().st_mode & 0o7777 == 0o750
    assert files_in(tmp_path / "robot.old") == {"map": b"yesterday"}


def test_a_folder_that_is_empty_or_absent_is_no_state(tmp_path):
    assert state_folder.pack(tmp_path) == state_folder.pack(tmp_path / "absent") == b""


def test_a_link_cannot_travel(here):
    (here / "latest").symlink_to("map")
    with pytest.raises(PayloadError, match="latest is a link"):
        state_folder.pack(here)


@pytest.mark.parametrize(
    "entries",
    [
        [("../outside", {"size": 1})],
        [("inner/../../outside", {"size": 1})],
        [("{parent}/outside", {"size": 1})],
        [("up", {"type": tarfile.SYMTYPE, "linkname": ".."}), ("up/outside", {"size": 1})],
        [("twin", {"type": tarfile.LNKTYPE, "linkname": "../robot/map"})],
        [("pipe", {"type": tarfile.FIFOTYPE})],
        [("one", {"size": 600}), ("two", {"size": 600})],
    ],
)
def test_what_leads_outside_or_is_too_large_is_refused(tmp_path, here, entries, monkeypatch):
    monkeypatch.setattr(state_folder, "MOST_BYTES", 1000)
    packed = archive(("first", {"size": 1}), *((n.format(parent=tmp_path), x) for n, x in entries))
    with pytest.raises(PayloadError):
        state_folder.unpack(packed, here)
    assert files_in(tmp_path) == {"robot/map": b"yesterday"}


@pytest.mark.parametrize("packed", [b"no archive", archive(("map", {"size": 5000}))[:2000]])
def test_a_damaged_one_is_refused(tmp_path, here, packed):
    with pytest.raises(PayloadError):
        state_folder.unpack(packed, here)
    assert files_in(tmp_path) == {"robot/map": b"yesterday"}
