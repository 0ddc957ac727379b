"""Which releases work together. A machine names its protocol in its profile's `software`."""

import re

from roboalloc_ros import __version__

PROTOCOL = 3
"""It rises with each release that adds to parcels or documents. The two before this name none."""
FIRST_COMPATIBLE = 3
"""From here on, each release works with the one before it and the one after it."""
_NAMED = re.compile(r"roboalloc \S+(?:, protocol (\d{1,6}))?, ")
OLDER_RELEASE, NEWER_RELEASE = "older_release", "newer_release"


def release() -> str:
    return f"roboalloc {__version__}, protocol {PROTOCOL}"


def protocol_of(software: str) -> int:
    """What says nothing of roboalloc, such as a test's machine, counts as this release."""
    named = _NAMED.match(software)
    return int(named[1] or FIRST_COMPATIBLE - 1) if named else PROTOCOL


def without_release(software: str) -> str:
    return _NAMED.sub("", software)


def about_release(protocol: int, own: int = PROTOCOL) -> tuple[str, str] | None:
    """The kind and the words of a finding, if a machine's protocol is not the `own`."""
    if protocol == own:
        return None
    kind, age = (OLDER_RELEASE, "an older") if protocol < own else (NEWER_RELEASE, "a newer")
    why = f"it runs {age} release of roboalloc"
    if abs(protocol - own) == 1 and min(protocol, own) >= FIRST_COMPATIBLE:
        return kind, f"{why}, which works with this one; finish the upgrade"
    return kind, f"{why}, which may not work with this one; upgrade all machines to one release"
