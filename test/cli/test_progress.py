"""Progress on a terminal and in a log, by a clock that the test moves."""

import pytest

from roboalloc_ros.cli.progress import ProgressLine


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)


def ticked(*times):
    now = [0.0]
    line = ProgressLine("reading \x1b", lambda: now[0])
    for now[0] in times:
        line.tick()
    return line


def test_a_log_gets_lines_at_ever_longer_gaps(capsys):
    ticked(*range(100))
    expected = "".join(f"{seconds} s: reading \\x1b\n" for seconds in (2, 4, 8, 16, 32, 62, 92))
    assert capsys.readouterr() == ("", expected)


def test_a_terminal_gets_one_line_which_makes_way_for_output(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with ticked(0.5, 1, 2).hidden():
        versions = capsys.readouterr().err.split("\r\x1b[K")
    assert versions == ["", "1 s: reading \\x1b", "2 s: reading \\x1b", ""]
