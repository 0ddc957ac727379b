"""A saved file that cannot be read or written stops nothing."""

import pytest

from roboalloc_ros.fleet.base.store import Store


@pytest.mark.parametrize(
    "content", [b"", b"{", b"[]", b"\xff\x00", b'{"format": 2}', b'{"format": 1}']
)
def test_unusable_state_is_set_aside_whole(tmp_path, content, caplog):
    path = tmp_path / "state.json"
    path.write_bytes(content)
    assert Store(path).load(lambda saved: saved["map"]) is None
    assert [each.read_bytes() for each in tmp_path.glob("state.damaged-*")] == [content]
    assert "set aside" in caplog.text


def test_state_that_cannot_be_saved_stops_nothing(tmp_path, caplog):
    (tmp_path / "file").touch()
    Store(tmp_path / "file" / "state.json").save(epoch=1)
    assert "cannot save" in caplog.text
