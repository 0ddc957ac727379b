"""What to tell of a node that subscribes to more than it is given."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from roboalloc_ros.model.parts import LATCHED, TRANSFORMS, Algorithm

SIMULATED_TIME = (
    "its node subscribes to /clock, but the robot sends its clock only if the file says so; write "
    "'params: {use_sim_time: true}'"
)


def unfed_topics(
    subscribed: Mapping[str, str], fed: Collection[str], published: Collection[str]
) -> dict[str, str]:
    """Each with its type. A node that publishes its own part of tf still needs the robot's."""
    return {
        topic: kind
        for topic, kind in subscribed.items()
        if topic not in fed and (topic not in published or kind == TRANSFORMS)
    }


def unfed_warning(algorithm: Algorithm, unfed: Mapping[str, str], latched: Collection[str]) -> str:
    if not unfed:
        return ""
    topic, kind = next(iter(unfed.items()))
    keys = [f"topic: {topic if kind == TRANSFORMS else topic[1:]}", f"type: {kind}"]
    keys += [f"qos: {LATCHED}"] * (topic in latched)
    keys += ["trigger: false"] * (not algorithm.is_stream)
    listing = ", ".join(f"{topic} ({kind})" for topic, kind in unfed.items())
    return (
        f"its node subscribes to {listing}, and gets nothing there. If it needs {topic}, list "
        f"{{{', '.join(keys)}}} under 'subscribe', and '{topic}: input.{topic.rpartition('/')[2]}' "
        "under 'feed'"
    )
