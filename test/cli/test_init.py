"""`roboalloc init` loses none of a user's files."""

from harness import roboalloc


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "stages.py").write_text("mine")
    done = roboalloc("init", tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["stages.py"])
    assert (tmp_path / "stages.py").read_text() == "mine"


def test_init_from_a_command_that_cannot_start_writes_nothing(ros, tmp_path):
    done = roboalloc("init", tmp_path, "--from", "python3 absent.py")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "there is no file absent.py" in done.stderr
