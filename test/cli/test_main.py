"""Output that cannot be written, and Ctrl-C: one message at most, and no traceback."""

import os
import subprocess
import sys

import pytest
from paths import CASES, ROOT

from roboalloc_ros.cli import main

SOLVE, CHECK = (["solve", CASES / "small_00.yaml"], ["check", CASES / "small_00.yaml"])


def run(words, stdout):
    command = [sys.executable, "-m", "roboalloc_ros", *words]
    done = subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, cwd=ROOT, text=True, timeout=60
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize("words", [SOLVE, ["--help"]])
def test_a_full_disk_gets_one_message(words, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with open("/dev/full", "w") as full:
        status, errors = run(words, full)
    assert (status, errors.count("\n")) == (2, 1)
    assert "cannot write the output (No space left on device)" in errors


@pytest.mark.parametrize("words", [CHECK, ["schema"]])
def test_a_closed_pipe_ends_it_quietly(words):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert run(words, pipe) == (141, "")


def test_ctrl_c_while_a_verb_loads(monkeypatch, capsys):
    def interrupted(verb):
        raise KeyboardInterrupt

    monkeypatch.setattr(main, "verb_module", interrupted)
    assert (main.main(["schema"]), capsys.readouterr().err) == (130, "roboalloc: interrupted\n")
