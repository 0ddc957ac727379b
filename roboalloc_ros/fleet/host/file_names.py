"""The files that all copies of an algorithm are told of, or have in their code."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import psutil
import yaml

from roboalloc_ros.fleet.workers.stages import Recipe

_MOST_CODE_BYTES = 1 << 25  # far above any source file, and most programs
_NUMBERED = re.compile(r"\d{3}")  # as by a time or a process's id, which differ between copies
_SEARCHED = ("", ".py", ".sh")  # programs, and not libraries or weights


class FileNames:
    """`folders` are those in which such files may appear. Each family is one copy's processes."""

    def __init__(self, recipe: Recipe, families: Sequence[Sequence[psutil.Process]]) -> None:
        self._recipe = recipe
        home = os.path.realpath(recipe.folder or os.curdir)
        params = list(_texts_in(recipe.algorithm.params))
        # A copy's own folder is in no other's words.
        told = set.intersection(*({*_paths([*params, *_words_of(x)], home)} for x in families))
        usual = {home, *_usual_folders()}
        self._paths = told - usual
        named = (each if os.path.isdir(each) else os.path.dirname(each) for each in self._paths)
        self.folders = {*usual, *filter(os.path.isdir, named)}
        self._in_code: dict[str, bool] = {}

    def has(self, file: str) -> bool:
        """A path may name the file, its folder, or its stem, as `map` does `map.pgm`."""
        path = Path(file)
        if self._paths & {file, str(path.with_suffix(""))}:
            return True
        if _NUMBERED.search(path.name):
            return False
        if str(path.parent) in self._paths:
            return True
        if path.name not in self._in_code and self._recipe.experience.code_files:
            self._in_code[path.name] = self._is_in_code(path.name)
        return self._in_code.get(path.name, False)

    def _is_in_code(self, name: str) -> bool:
        """As the end of a text: in quotes in a source, and before a zero byte in a program."""
        text = re.compile(rb"""["'/\0]%b["'\0]""" % re.escape(os.fsencode(name)))
        return any(text.search(_content(each)) for each in self._recipe.experience.code_files)


def _usual_folders() -> Iterator[str]:
    """Where a node keeps a file when it is told no place. Other programs do so too."""
    for each in (os.environ.get("ROS_HOME") or "~/.ros", "~", tempfile.gettempdir()):
        yield os.path.realpath(os.path.expanduser(each))


def _words_of(family: Sequence[psutil.Process]) -> Iterator[str]:
    """As they run, since a launch file or a script adds arguments and parameter files."""
    for process in family:
        with contextlib.suppress(psutil.Error):
            words = process.cmdline()
            yield from (word.rpartition("=")[2] for word in words[1:])
            yield from (each for each in process.environ().values() if Path(each).suffix)
            for flag, file in itertools.pairwise(words):
                if flag == "--params-file":
                    yield from _texts_in(_parameters(Path(process.cwd(), file)))


def _parameters(file: Path) -> object:
    try:
        return yaml.safe_load(file.read_bytes())
    except (OSError, ValueError, yaml.YAMLError):
        return None


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(each)


def _paths(words: Iterable[str], home: str) -> Iterator[str]:
    for word in words:
        if word and "\0" not in word:
            yield os.path.realpath(os.path.join(home, os.path.expanduser(word)))


def _content(file: str) -> bytes:
    with contextlib.suppress(OSError):
        if Path(file).suffix in _SEARCHED and os.path.getsize(file) <= _MOST_CODE_BYTES:
            return Path(file).read_bytes()
    return b""
