"""Which of a bag's topics stands for each `subscribe` topic of the problem file."""

from __future__ import annotations

import re
from collections.abc import Mapping

from roboalloc_ros.errors import ProblemError, suggest
from roboalloc_ros.fleet.base.names import some_names
from roboalloc_ros.model.parts import Topic


def match_topics(
    sources: Mapping[str, Topic], types: Mapping[str, str], remaps: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """The bag's name for each of the `sources` that has one, and why the others have none.

    `types` are the bag's. A relative name may lie in any namespace there, if only in one.
    """
    for name, recorded in remaps.items():
        if name not in sources:
            raise ProblemError(
                f"nothing subscribes to {name}; {suggest(name, sources)}", ("--remap",)
            )
        if recorded not in types:
            raise ProblemError(
                f"the bag has no {recorded}; {suggest(recorded, types)}", ("--remap",)
            )
    found, faults = {}, []
    for name, topic in sources.items():
        named = [remaps[name]] if name in remaps else _named(name, types)
        fitting = [each for each in named if types[each] == topic.type]
        if len(fitting) == 1:
            found[name] = fitting[0]
        else:
            faults.append(_why_not(topic, named, fitting, types))
    return found, faults


def _named(name: str, types: Mapping[str, str]) -> list[str]:
    rooted = "/" + name.lstrip("/")
    namespace = "" if name.startswith("/") or "{robot}" in name else "(/.+)?"
    pattern = namespace + "[^/]+".join(map(re.escape, rooted.split("{robot}")))
    found = [each for each in sorted(types) if re.fullmatch(pattern, "/" + each.lstrip("/"))]
    return [rooted] if rooted in found else found


def _why_not(topic: Topic, named: list[str], fitting: list[str], types: Mapping[str, str]) -> str:
    name, alike = topic.topic, fitting or sorted(x for x in types if types[x] == topic.type)
    if fitting:
        why = f"the bag has {name} more than once: {some_names(fitting)}"
    elif named:
        why = f"in the bag {named[0]} is a {types[named[0]]}, and not a {topic.type}"
    else:
        why = f"the bag has no {name}" + ("" if alike else f", nor any other {topic.type}")
    return f"{why}; choose with --remap, such as {name}:={alike[0]}" if alike else why
