"""roboalloc init"""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path

from roboalloc_ros.errors import FleetError, ProblemError
from roboalloc_ros.fleet.base.folders import writable_folders
from roboalloc_ros.fleet.hosting.commands import check_command
from roboalloc_ros.fleet.hosting.first_file import first_file
from roboalloc_ros.launching.supervisor import interrupt_on_termination
from roboalloc_ros.nodes.support import require_ros

_PROBLEM = "problem.yaml"
_STARTER = (_PROBLEM, "stages.py", "ask.py")
_NEXT = """Wrote {files} in {folder}. Next:

  cd {folder}
  roboalloc check problem.yaml
  roboalloc up all problem.yaml     # and in a second terminal:
  {try_it}
  roboalloc status"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")
    parser.add_argument(
        "--from",
        dest="node_command",
        metavar="COMMAND",
        help="write the file for the node that this starts, such as 'ros2 run my_pkg detector'",
    )


def run(arguments: argparse.Namespace) -> int:
    folder, command = arguments.folder, arguments.node_command
    if command is None:
        _check_free(folder, _STARTER)
        starter = resources.files("roboalloc_ros.examples.starter")
        _write(folder, {name: (starter / name).read_bytes() for name in _STARTER}, "python3 ask.py")
    else:
        _check_free(folder, [_PROBLEM])
        text = _file_for(_words_of(command, folder), folder)
        print(text)
        _write(folder, {_PROBLEM: text.encode()}, "# send robot1's frames, or call it with Client")
    return 0


def _words_of(command: str, folder: Path) -> list[str]:
    """A fleet runs the command in the file's folder, so paths from here must hold there."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise ProblemError(f"{str(error).lower()}; mend it", ("--from",)) from None
    if not words:
        raise ProblemError("it is empty; write what starts the node", ("--from",))
    if folder.resolve() == Path.cwd():
        return words
    return [os.path.relpath(word, folder) if _is_local_file(word) else word for word in words]


def _is_local_file(word: str) -> bool:
    return not os.path.isabs(word) and os.path.isfile(word) and ("." in word or "/" in word)


def _file_for(command: list[str], folder: Path) -> str:
    require_ros()
    from roboalloc_ros.nodes.hosting.survey import survey

    interrupt_on_termination()
    with writable_folders(), _inside(folder):
        try:
            check_command(command)
        except FleetError as error:
            raise ProblemError(str(error), ("--from",)) from None
        return first_file(command, survey(command))


@contextlib.contextmanager
def _inside(folder: Path) -> Iterator[None]:
    before = Path.cwd()
    with _writing(folder):
        os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def _check_free(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise ProblemError(f"{folder / name} exists; choose another folder")


def _write(folder: Path, files: Mapping[str, bytes], try_it: str) -> None:
    with _writing(folder):
        for name, content in files.items():
            (folder / name).write_bytes(content)
    print(_NEXT.format(files=", ".join(files), folder=shlex.quote(str(folder)), try_it=try_it))


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise ProblemError(f"{folder} cannot be written: {error.strerror}") from None
