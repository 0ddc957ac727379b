"""The files that an algorithm's code is made of, to tell when and where it differs."""

from __future__ import annotations

import contextlib
import importlib.util
import itertools
import os
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import psutil

from roboalloc_ros.fleet.workers.code_version import version_of
from roboalloc_ros.model.parts import Algorithm

_MOST_FILES = 3_000
_THIS_PACKAGE = __name__.partition(".")[0]
_COMPARED = (
    *(".py", ".pt", ".pth", ".ckpt", ".safetensors", ".onnx", ".tflite", ".pb", ".h5", ".keras"),
    *(".gguf", ".weights", ".caffemodel", ".bin"),
)
_TEXT = (".py", ".yaml", ".yml", ".xml", ".toml", ".ini", ".cfg")
_READ_ONLY = (*_TEXT, ".so", ".engine", ".param", ".xacro", ".urdf", ".names")


def sources_among(in_use: Iterable[str], compared: Iterable[str]) -> list[str]:
    """The files whose change a reload takes up. Others, such as logs and maps, it may write."""
    programs = (file for file in in_use if os.access(file, os.X_OK) or file.endswith(_READ_ONLY))
    return sorted({*compared, *programs})


def marks_of(files: Iterable[str]) -> dict[str, str]:
    """Text counts by its content, since a build copies it again unchanged.

    Of all else, the size and the time of change count: a checksum would only sample large weights.
    """
    return {x: version_of([x]) if x.endswith(_TEXT) else fingerprint([x]) for x in files}


def files_written(algorithm: Algorithm, folder: Path | None, since: float) -> list[str]:
    """Those that `params` or `command` name, and that have changed after this time of day."""
    words = (*algorithm.command, *_words_in(algorithm.params))
    paths = (os.path.join(folder or "", os.path.expanduser(each)) for each in words if each)
    others = (x for x in _files_named(paths) if not x.endswith((*_COMPARED, *_READ_ONLY)))
    with contextlib.suppress(OSError):
        return [x for x in others if os.path.getmtime(x) > since and not os.access(x, os.X_OK)]
    return []


def fingerprint(files: Iterable[str]) -> str:
    """From sizes and times of change, since reading a model's weights would take long.

    A checksum serves, where hashlib would add 4 MB to every worker.
    """
    stamps = []
    for file in files:
        with contextlib.suppress(OSError):
            found = os.stat(file)
            stamps.append((file, found.st_size, found.st_mtime_ns))
    return f"{zlib.crc32(repr(stamps).encode()):08x}"


def files_in_use(algorithm: Algorithm) -> list[str]:
    """Call it in the algorithm's worker, once that has loaded."""
    named = _files_named([*algorithm.command, *_words_in(algorithm.params)])
    found = itertools.chain(_modules(algorithm), _programs(algorithm), named)
    return sorted(set(map(os.path.abspath, itertools.islice(found, _MOST_FILES))))


def files_to_compare(algorithm: Algorithm) -> list[str]:
    """Those that should be equal on all machines: the user's own Python, and weights.

    Libraries, compiled programs and other files, such as logs, may well differ.
    """
    own = (file for name, file in _loaded_modules() if _is_users(algorithm, name, file))
    packages = (word.partition(".")[0] for word in algorithm.command[1:])
    sources = (file for each in packages if each != _THIS_PACKAGE for file in _sources_of(each))
    named = _files_named([*algorithm.command, *_words_in(algorithm.params)])
    found = (file for file in itertools.chain(own, sources, named) if file.endswith(_COMPARED))
    return sorted(set(map(os.path.abspath, found)))[:_MOST_FILES]


def _modules(algorithm: Algorithm) -> Iterator[str]:
    """All of the user's own, and of each library the one file that an upgrade is sure to touch."""
    for name, file in _loaded_modules():
        if "." not in name or _is_own(algorithm, name, file):
            yield file


def _loaded_modules() -> Iterator[tuple[str, str]]:
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and name.partition(".")[0] not in sys.stdlib_module_names:
            yield name, file


def _is_own(algorithm: Algorithm, name: str, file: str) -> bool:
    """Of the package that `run` names, or in the problem file's folder."""
    package = (algorithm.run or "").partition(":")[0].partition(".")[0]
    is_beside = file.startswith(os.getcwd() + os.sep) and "-packages" + os.sep not in file
    return is_beside or name.partition(".")[0] == package


def _is_users(algorithm: Algorithm, name: str, file: str) -> bool:
    """Which of roboalloc's modules a worker has depends on how its machine was started."""
    is_ours = name.partition(".")[0] in (_THIS_PACKAGE, "__main__", "__mp_main__")
    return _is_own(algorithm, name, file) and not is_ours


def _programs(algorithm: Algorithm) -> Iterator[str]:
    """Of a hosted node. Its Python modules cannot be seen, so the packages that it names count."""
    for child in psutil.Process().children(recursive=True) if algorithm.command else ():
        with contextlib.suppress(psutil.Error, OSError):
            yield child.exe()
            yield from (word for word in child.cmdline()[:2] if os.path.isfile(word))
            yield from (each.path for each in child.memory_maps() if each.path.endswith(".so"))
    for word in algorithm.command[1:]:
        yield from _sources_of(word.partition(".")[0])


def _sources_of(package: str) -> Iterator[str]:
    with contextlib.suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(package) if package.isidentifier() else None
        if spec and spec.origin:
            yield spec.origin
            for folder in spec.submodule_search_locations or ():
                yield from map(str, Path(folder).rglob("*.py"))


def _files_named(words: Iterable[str]) -> Iterator[str]:
    """Such as a model's weights, or the folder that they lie in."""
    for word in map(os.path.expanduser, words):
        if os.path.isfile(word):
            yield word
        elif os.path.isdir(word):
            with contextlib.suppress(OSError):
                yield from (each.path for each in os.scandir(word) if each.is_file())


def _words_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _words_in(each)
