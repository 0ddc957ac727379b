"""roboalloc init"""

from __future__ import annotations

import argparse
import shlex
from importlib import resources
from pathlib import Path

from roboalloc_ros.errors import ProblemError

_FILES = ("problem.yaml", "stages.py", "ask.py")
_NEXT = """Wrote {files} in {folder}. Next:

  cd {folder}
  roboalloc check problem.yaml
  roboalloc up all problem.yaml     # and in a second terminal:
  python3 ask.py
  roboalloc status"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")


def run(arguments: argparse.Namespace) -> int:
    folder, starter = arguments.folder, resources.files("roboalloc_ros.examples.starter")
    for name in _FILES:
        if (folder / name).exists():
            raise ProblemError(f"{folder / name} exists; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES:
            (folder / name).write_bytes((starter / name).read_bytes())
    except OSError as error:
        raise ProblemError(f"{folder} cannot be written: {error.strerror}") from None
    print(_NEXT.format(files=", ".join(_FILES), folder=shlex.quote(str(folder))))
    return 0
