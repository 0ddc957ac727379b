"""A file is written whole, or not at all."""

import errno
from pathlib import Path

import pytest

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.views.output_files import check_writable, write_whole


def test_a_check_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "plan.html")
    assert list(tmp_path.iterdir()) == []


def test_a_link_and_the_files_permissions_stay(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_whole(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )


def test_a_disk_that_fills_up_spares_the_earlier_file(tmp_path, monkeypatch):
    def fill_up(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (page := tmp_path / "plan.html").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(ProblemError, match="the disk is full"):
        write_whole(page, b"new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
