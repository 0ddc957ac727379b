"""The files that all copies of an algorithm are told of, or have in their code."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from roboalloc_ros.fleet.workers.stages import Recipe
from roboalloc_ros.model.parts import STATE_FOLDER

_MOST_CODE_BYTES = 1 << 25  # far above any source file, and most programs
_NUMBERED = re.compile(r"\d{3}")  # as by a time or a process's id, which differ between copies
_SEARCHED = ("", ".py", ".sh")  # the user's programs, and not their libraries or weights


class FileNames:
    """`folders` are those in which such files may appear."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self._recipe = recipes[0]
        home = os.path.realpath(self._recipe.folder or os.curdir)
        told = set.intersection(*({*_paths(_words_of(each), home)} for each in recipes))
        self._paths = told - {home}
        named = (each if os.path.isdir(each) else os.path.dirname(each) for each in self._paths)
        self.folders = {home, *filter(os.path.isdir, named)}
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
        known = self._recipe.experience
        programs = (each for each in known.code_files if not Path(each).suffix)
        return any(text.search(_content(each)) for each in (*known.compared_files, *programs))


def _words_of(recipe: Recipe) -> Iterator[str]:
    algorithm = recipe.algorithm
    yield from (word.rpartition("=")[2] for word in algorithm.command[1:])
    yield from _texts_in(algorithm.params)


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(each)


def _paths(words: Iterable[str], home: str) -> Iterator[str]:
    for word in words:
        if word and STATE_FOLDER not in word and "\0" not in word:
            yield os.path.realpath(os.path.join(home, os.path.expanduser(word)))


def _content(file: str) -> bytes:
    with contextlib.suppress(OSError):
        if Path(file).suffix in _SEARCHED and os.path.getsize(file) <= _MOST_CODE_BYTES:
            return Path(file).read_bytes()
    return b""
