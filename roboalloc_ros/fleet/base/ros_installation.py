"""What is installed of ROS: in the sourced workspaces, or by pip in this environment."""

from __future__ import annotations

import contextlib
import re
import sys
from pathlib import Path


def prefixes() -> list[Path]:
    """Where ROS packages may lie, overlays first.

    ROS's wheels install into Python's own prefix and set no AMENT_PREFIX_PATH, which is all that
    ament_index_python reads. So its look-ups of single packages would miss them.
    """
    sourced: list[str] = []
    # With no ROS there is no ament index, and with nothing sourced it raises OSError.
    with contextlib.suppress(ImportError, OSError):
        from ament_index_python import get_search_paths

        sourced = get_search_paths()
    return [Path(prefix) for prefix in (*sourced, sys.prefix)]


def has_interfaces(package: str) -> bool:
    """Whether `package` is registered as one that defines messages or services."""
    try:
        from ament_index_python import RESOURCE_INDEX_SUBFOLDER
    except ImportError:
        return False
    entry = Path(RESOURCE_INDEX_SUBFOLDER, "rosidl_interfaces", package)
    return any((prefix / entry).exists() for prefix in prefixes())


def has_loaded(library: str) -> bool:
    """Whether this process uses a library whose file name starts with this pattern, anywhere.

    One that is built from source with plain CMake is in no prefix that ament knows.
    """
    return bool(re.search(f"/{library}", Path("/proc/self/maps").read_text(errors="replace")))


def version_of(package: str) -> str:
    """As its package.xml states it; `?` if there is none."""
    from xml.etree import ElementTree  # here, so that workers need not hold it

    for prefix in prefixes():
        with contextlib.suppress(OSError, ElementTree.ParseError):
            manifest = ElementTree.parse(prefix / "share" / package / "package.xml")
            return manifest.findtext("version", "?")
    return "?"
