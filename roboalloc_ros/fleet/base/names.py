"""Names as ROS accepts them, and as a message lists them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from roboalloc_ros.errors import ProblemError

DEFAULT_NAMESPACE = "/roboalloc"
_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")
_NAMES_SHOWN = 4  # more would not fit a line of status


def token(name: str) -> str:
    """A machine's name as one part of a ROS name: `pi-01` is `pi_01`, and `007` is `m_007`.

    Two names can give one token; the allocator reports that.
    """
    spelt = "".join(c if c.isascii() else f"_u{ord(c):x}_" for c in name)
    plain = re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_")[:100].rstrip("_")
    return plain if plain[:1].isalpha() else f"m_{plain}".rstrip("_")


def namespace(text: str, key: str = "namespace") -> str:
    absolute = "/" + text.strip("/")
    if not _NAMESPACE.fullmatch(absolute):
        raise ProblemError(
            f"'{text}' is no ROS namespace; use letters, digits and _, such as /fleet_a",
            (key,),
        )
    return absolute


def robot_topic(topic: str, robot: str) -> str:
    """A topic of the problem file, for one robot. A relative name stays so, for ROS to place."""
    named = topic.replace("{robot}", token(robot))
    return "/" + named.lstrip("/") if "{robot}" in topic else named


def tapped_topic(robot: str, algorithm: str, topic: str) -> str:
    """Where a hosted node's own topic is shown, within the fleet's namespace."""
    return f"taps/{token(robot)}/{token(algorithm)}/{topic.strip('/')}"


def some_names(names: Iterable[str]) -> str:
    listed = sorted(names)
    shown = ", ".join(listed[:_NAMES_SHOWN])
    return f"{shown} and {len(listed) - _NAMES_SHOWN} more" if listed[_NAMES_SHOWN:] else shown
