"""numpy is loaded before the user's code, which may want to set its number of threads first."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
from collections.abc import Iterator
from pathlib import Path

_VARIABLES = ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS")
"""In the order in which OpenBLAS looks at them, once, as it is loaded."""
_SETTERS = [f"{a}openblas_set_num_threads{z}" for a in ("", "scipy_") for z in ("", "64_")]
"""Its name differs between Debian's OpenBLAS and those in the wheels of numpy 1 and 2."""


@contextlib.contextmanager
def following_environment() -> Iterator[None]:
    """A number that is set within this takes effect at its end."""
    before = _number_asked()
    yield
    if (number := _number_asked()) and number != before:
        _set_threads(min(number, os.cpu_count() or 1))


def _number_asked() -> int:
    words = (os.environ.get(name, "") for name in _VARIABLES)
    return next((int(word) for word in words if word.isdecimal() and int(word)), 0)


def _set_threads(number: int) -> None:
    for path in set(re.findall(r"/.*/lib\w*openblas.*", Path("/proc/self/maps").read_text())):
        with contextlib.suppress(OSError):
            library = ctypes.CDLL(path)
            for setter in [getattr(library, x) for x in _SETTERS if hasattr(library, x)]:
                setter(number)
