"""`roboalloc init` loses none of a user's files."""

from harness import roboalloc


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "stages.py").write_text("mine")
    done = roboalloc("init", tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["stages.py"])
    assert (tmp_path / "stages.py").read_text() == "mine"
