"""Which messages a stream node is given for one message of a source, and how its own go on."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from roboalloc_ros.fleet.hosting.feeding import message_for
from roboalloc_ros.fleet.hosting.sources import source_topic
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import Algorithm, Topic, listed
from roboalloc_ros.model.rules.ros_rules import absolute, split_source


class _Branch(NamedTuple):
    """A topic of the node, and the `path` into its source. With `is_same`, bytes pass unread."""

    topic: str
    kind: Any
    path: str
    is_same: bool


class StreamFeeding:
    """`kinds` has the class of each of the node's topics, and `read` deserialises."""

    def __init__(
        self, algorithm: Algorithm, kinds: Mapping[str, Any], read: Callable[[bytes, Any], Any]
    ) -> None:
        assert algorithm.node
        self._read = read
        self._origins = {each.key: each for each in listed(algorithm.subscribe)}
        self._branches: dict[str, list[_Branch]] = {}
        for topic, source in algorithm.node.feed.items():
            kind = kinds[absolute(topic)]
            origin, path = source_topic(algorithm, source)
            name = origin.key if origin else split_source(algorithm, source)[0]
            is_same = origin is not None and not path and origin.type == ros_data.type_name(kind)
            branch = _Branch(absolute(topic), kind, path, is_same)
            self._branches.setdefault(name, []).append(branch)

    def messages(self, source: str, value: Any) -> Iterator[tuple[str, Any]]:
        """By the node's topic. Each is a message, or the bytes of one."""
        opened = None
        for topic, kind, path, is_same in self._branches.get(source, ()):
            if is_same and isinstance(value, bytes):
                yield topic, value
                continue
            opened = self._opened(source, value) if opened is None else opened
            if (part := value if is_same else ros_data.pick(opened, path)) is not None:
                yield topic, message_for(topic, kind, part)

    def _opened(self, source: str, value: Any) -> Any:
        if not (origin := self._origins.get(source)):
            return value
        if isinstance(value, bytes):
            value = self._read(value, ros_data.interface(origin.type))
        if origin.decode:
            return ros_data.to_message(ros_data.interface(ros_data.IMAGE), value)
        return value


def goes_on_unread(algorithm: Algorithm, result: Topic) -> bool:
    """Whether the robot publishes the messages of this result as they are, if at all."""
    assert algorithm.node
    takers = listed(algorithm.publish)
    if not isinstance(algorithm.node.result, Topic):
        takers = tuple(each for each in takers if each.key == result.key)
    elif isinstance(algorithm.publish, tuple):
        return False
    return all(each.type == result.type for each in takers)
