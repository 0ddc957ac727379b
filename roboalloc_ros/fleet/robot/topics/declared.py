"""The topics that the problem file gives one robot."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from roboalloc_ros.errors import ProblemError
from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.robot.requests.pipeline import Pipeline, pipelines_of
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import EVERY, LATCHED, QOS, TRANSFORMS, Topic, Topics, listed
from roboalloc_ros.model.problem import Problem
from roboalloc_ros.model.tasks import triggers_of, with_ancestors

_STATIC_TRANSFORMS = 100  # messages, as many as tf2's own listener keeps
_FOR_ALL_ROBOTS = ("nav_msgs/msg/OccupancyGrid", "rosgraph_msgs/msg/Clock")


class TopicClaim(NamedTuple):
    """The full names that a robot takes for its own. Robots of one `space` can hear each other."""

    space: str = ""
    read: tuple[str, ...] = ()
    written: tuple[str, ...] = ()


def inputs_of(me: Identity, among: Collection[str] | None = None) -> dict[str, Topics]:
    """This robot's `subscribe` topics, by algorithm: of all that it needs, or of some."""
    needed = me.problem.needed_by(me.name) if me.machine.is_robot else ()
    wanted = needed if among is None else among
    algorithms = (me.problem.algorithms[name] for name in me.problem.order if name in wanted)
    return {each.name: each.subscribe for each in algorithms if each.subscribe}


def outputs_of(me: Identity) -> dict[str, Topics]:
    """This robot's `publish` topics, by algorithm."""
    results = me.problem.results_for(me.name) if me.machine.is_robot else ()
    algorithms = (me.problem.algorithms[name] for name in me.problem.order if name in results)
    return {each.name: each.publish for each in algorithms if each.publish}


def sources_of(me: Identity, among: Collection[str] | None = None) -> dict[str, Topic]:
    """Each topic once, by its name, on the strictest terms that any algorithm asks for."""
    sources: dict[str, Topic] = {}
    for name, topics in inputs_of(me, among).items():
        for topic in listed(topics):
            sources[topic.topic] = _strictest(sources.get(topic.topic, topic), topic, name)
    return sources


def sinks_of(me: Identity) -> list[Topic]:
    """Each `publish` topic once."""
    return list(dict.fromkeys(x for topics in outputs_of(me).values() for x in listed(topics)))


def claim_of(me: Identity, space: str, full_name: Callable[[Topic], str]) -> TopicClaim:
    read = filter(is_for_one_robot, sources_of(me).values())
    return TopicClaim(space, tuple(map(full_name, read)), tuple(map(full_name, sinks_of(me))))


def takes_clock(me: Identity) -> bool:
    needed = me.problem.needed_by(me.name) if me.machine.is_robot else ()
    return any(me.problem.algorithms[name].uses_simulated_time for name in needed)


def all_paired(me: Identity) -> set[str]:
    """The topics that `sync` pairs in any of this robot's tasks."""
    tasks = (sources_of(me, each.algorithms) for each in pipelines_of(me) if not each.is_stream)
    return {name for sources in tasks for name in paired(sources, me.problem.sync)}


def paired(sources: dict[str, Topic], sync: float | None) -> list[str]:
    """Those of one task's topics that `sync` pairs by their stamps."""
    triggers = [name for name, topic in sources.items() if topic.trigger]
    if sync is None or len(triggers) < 2:
        return []
    for name in triggers:
        if not ros_data.has_header(ros_data.interface(sources[name].type)):
            why = f"{name} has no header, so it cannot be paired; give it 'trigger: false'"
            raise ProblemError(why, ("sync",))
    return triggers


def doubt_about_sync(problem: Problem) -> str:
    triggers = (triggers_of(x.algorithms, problem.algorithms) for x in problem.live_tasks.values())
    if problem.sync is None or any(len(topics) > 1 for topics in triggers):
        return ""
    why = "'sync' pairs nothing, since it is only for the trigger topics of one task"
    return f"{why}; make two of a task's topics triggers"


def doubt_about_triggers(me: Identity, pipeline: Pipeline) -> str:
    """A task that has nothing to do with topics is meant for calls."""
    if (
        pipeline.followed
        or pipeline.is_stream
        or triggers_of(pipeline.algorithms, me.problem.algorithms)
    ):
        return ""
    feeds = with_ancestors([*inputs_of(me), *outputs_of(me)], me.problem.algorithms)
    if feeds.isdisjoint(pipeline.algorithms):
        return ""
    whose = f" of {pipeline.task}" if len(me.problem.live_tasks) > 1 else ""
    why = f"no topic starts a request{whose}, so none is read and nothing is published"
    return f"{why}; give one in 'subscribe' that has no 'trigger: false'"


def messages_kept(topic: Topic) -> int:
    """For a reader that comes late. Each publisher of static transforms latches its own."""
    return _STATIC_TRANSFORMS if topic.type == TRANSFORMS and topic.qos == LATCHED else 1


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
        deliver=EVERY if EVERY in (one.deliver, other.deliver) else one.deliver,
        max_age=min(filter(None, (one.max_age, other.max_age)), default=None),
    )
