"""The topics that the problem file gives one robot."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import QOS, Topic, Topics, listed
from roboalloc_ros.model.problem import Problem

_FOR_ALL_ROBOTS = ("nav_msgs/msg/OccupancyGrid", "rosgraph_msgs/msg/Clock")


class TopicClaim(NamedTuple):
    """The full names that a robot takes for its own. Robots of one `space` can hear each other."""

    space: str = ""
    read: tuple[str, ...] = ()
    written: tuple[str, ...] = ()


def inputs_of(me: Identity) -> dict[str, Topics]:
    """This robot's `subscribe` topics, by algorithm."""
    needed = me.problem.needed_by(me.name) if me.machine.is_robot else ()
    algorithms = (me.problem.algorithms[name] for name in me.problem.order if name in needed)
    return {each.name: each.subscribe for each in algorithms if each.subscribe}


def outputs_of(me: Identity) -> dict[str, Topics]:
    """This robot's `publish` topics, by algorithm."""
    results = me.problem.results_for(me.name) if me.machine.is_robot else ()
    algorithms = (me.problem.algorithms[name] for name in me.problem.order if name in results)
    return {each.name: each.publish for each in algorithms if each.publish}


def sources_of(me: Identity) -> dict[str, Topic]:
    """Each topic once, by its name, on the strictest terms that any algorithm asks for."""
    sources: dict[str, Topic] = {}
    for name, topics in inputs_of(me).items():
        for topic in listed(topics):
            sources[topic.topic] = _strictest(sources.get(topic.topic, topic), topic, name)
    return sources


def paired(sources: dict[str, Topic], sync: float | None) -> list[str]:
    """The topics that `sync` pairs by their stamps."""
    triggers = [name for name, topic in sources.items() if topic.trigger]
    if sync is None or len(triggers) < 2:
        return []
    for name in triggers:
        if not ros_data.has_header(ros_data.interface(sources[name].type)):
            why = f"{name} has no header, so it cannot be paired; give it 'trigger: false'"
            raise ProblemError(why, ("sync",))
    return triggers


def doubt_about_sync(problem: Problem) -> str:
    topics = (each for one in problem.algorithms.values() for each in listed(one.subscribe))
    if problem.sync is None or len({each.topic for each in topics if each.trigger}) > 1:
        return ""
    return "'sync' pairs nothing, since it is only for trigger topics; make two topics triggers"


def doubt_about_triggers(me: Identity) -> str:
    sources = sources_of(me).values()
    if any(each.trigger for each in sources) or not (sources or outputs_of(me)):
        return ""
    why = "no topic starts a request, so none is read and nothing is published"
    return f"{why}; give one in 'subscribe' that has no 'trigger: false'"


def is_for_one_robot(topic: Topic) -> bool:
    """All robots may well take one map, or one clock."""
    return topic.trigger or topic.type not in _FOR_ALL_ROBOTS


def doubts_about_names(problem: Problem) -> Iterator[str]:
    """Of topics that are the same for every robot."""
    for name, algorithm in problem.algorithms.items():
        if problem.robots and len(problem.users_of(name)) < 2:
            continue
        for topics, harm in ((algorithm.subscribe, "reads"), (algorithm.publish, "publishes on")):
            for topic in filter(is_for_one_robot, listed(topics)):
                if topic.topic.startswith("/") and "{robot}" not in topic.topic:
                    yield (
                        f"{name}: every robot {harm} the same {topic.topic}, unless each has its "
                        f"own robot_domain; write {topic.topic[1:]}, which lies in its namespace"
                    )


def _strictest(one: Topic, other: Topic, algorithm: str) -> Topic:
    if one.type != other.type:
        raise ProblemError(
            f"{one.topic} is a {one.type} elsewhere in the file; give it one type",
            ("algorithms", algorithm, "subscribe"),
        )
    return dataclasses.replace(
        one,
        qos=max(one.qos, other.qos, key=QOS.index),
        trigger=one.trigger or other.trigger,
        max_age=min(filter(None, (one.max_age, other.max_age)), default=None),
    )
