"""Why nothing comes on a robot's topic, or why its results reach nobody."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from roboalloc_ros.fleet.base.identity import Identity
from roboalloc_ros.fleet.health.notices import Notices
from roboalloc_ros.fleet.robot.topics.declared import sinks_of, sources_of
from roboalloc_ros.model.parts import LATCHED, QOS, SENSOR, Topic

REVIEW_SECONDS = 2.0
_PATIENCE_SECONDS = 5.0  # for discovery, and for a driver to start
_MOST_NAMED = 3


class Endpoint(NamedTuple):
    """A publisher or a subscription. `qos` is the problem file's word for its kind."""

    node: str
    type: str
    qos: str
    is_ours: bool = False


class TopicGraph(Protocol):
    """What the robot's executor can see of the ROS graph."""

    def full_name(self, topic: Topic) -> str: ...

    def names(self) -> Iterable[str]: ...

    def publishers(self, name: str) -> Sequence[Endpoint]: ...

    def subscribers(self, name: str) -> Sequence[Endpoint]: ...


class TopicReader(Protocol):
    """A task's inputs. `heard` has when each topic last had a message."""

    @property
    def sources(self) -> Mapping[str, Topic]: ...

    @property
    def heard(self) -> Mapping[str, float]: ...

    def has_stopped(self, topic: str) -> bool: ...


class TopicWatch:
    """Call `review` regularly. It asks the graph about an input only while that is silent."""

    def __init__(
        self,
        me: Identity,
        inputs: Iterable[TopicReader],
        graph: TopicGraph,
        now: Callable[[], float],
        notices: Notices,
    ) -> None:
        self._readers = {name: each for each in inputs for name in each.sources}
        self._sources = [x for name, x in sources_of(me).items() if name in self._readers]
        self._outputs = sinks_of(me)
        self._graph = graph
        self._now = now
        self._notices = notices
        self._started = now()

    def review(self) -> None:
        for topic in self._sources:
            fault = self._input_fault(topic) if self._is_silent(topic) else ""
            self._notices.current("input_silent", topic.topic, fault)
        for topic in self._outputs:
            self._notices.current("output_unheard", topic.topic, self._output_fault(topic))

    def close(self) -> None:
        """What it has found may not hold for the next revision."""
        for kind, topics in (("input_silent", self._sources), ("output_unheard", self._outputs)):
            for topic in topics:
                self._notices.current(kind, topic.topic, "")

    def _is_silent(self, topic: Topic) -> bool:
        """One message is enough of a topic that is no trigger."""
        heard = self._readers[topic.topic].heard.get(topic.topic)
        is_wanted = heard is None or (topic.trigger and topic.qos != LATCHED)
        return is_wanted and self._now() - (heard or self._started) > _PATIENCE_SECONDS

    def _input_fault(self, topic: Topic) -> str:
        name = self._graph.full_name(topic)
        if not (publishers := self._graph.publishers(name)):
            return f"nothing publishes {name}; {self._advice_on_name(topic, name)}"
        if not (alike := [each for each in publishers if each.type == topic.type]):
            node, kind = publishers[0][:2]
            return f"{node} publishes {kind} on {name}, not {topic.type}; mend its 'type'"
        best = max(alike, key=lambda each: QOS.index(each.qos))
        if not _serves(best.qos, topic.qos):
            return (
                f"{best.node} publishes {name} with a QoS that cannot match "
                f"'qos: {topic.qos}'; write 'qos: {best.qos}'"
            )
        if topic.topic not in self._readers[topic.topic].heard:
            return f"nothing has come on {name} from {best.node}; {_advice_on_silence(topic, best)}"
        if self._readers[topic.topic].has_stopped(topic.topic):
            return f"{best.node} has stopped publishing on {name}; see whether it still works"
        return ""

    def _advice_on_name(self, topic: Topic, name: str) -> str:
        ending = "/" + name.rpartition("/")[2]
        near = (n for n in self._graph.names() if n.endswith(ending) or n.startswith(f"{name}/"))
        unused = sorted(filter(self._is_unused, near), key=len)[:_MOST_NAMED]
        if unused:
            return f"there is {', '.join(unused)}: set robot_namespace, remap it, or mend 'topic'"
        return "start its publisher, or check 'topic', robot_namespace and robot_domain"

    def _is_unused(self, name: str) -> bool:
        """What another executor takes is another robot's."""
        is_taken = any(each.is_ours for each in self._graph.subscribers(name))
        return bool(self._graph.publishers(name)) and not is_taken

    def _is_latched_by_us(self, name: str) -> bool:
        """What a stream's node latches stays latched, whatever the file says."""
        return any(each.is_ours and each.qos == LATCHED for each in self._graph.publishers(name))

    def _output_fault(self, topic: Topic) -> str:
        name = self._graph.full_name(topic)
        for each in (subscribers := self._graph.subscribers(name)):
            if each.type != topic.type:
                return f"{each.node} takes {each.type} on {name}, not {topic.type}; mend its 'type'"
            if not _serves(topic.qos, each.qos) and not self._is_latched_by_us(name):
                why = f"{each.node} gets nothing on {name}, since its QoS cannot match"
                return f"{why} 'qos: {topic.qos}'; write 'qos: {each.qos}'"
        outside = "/" + topic.topic.lstrip("/")
        if subscribers or "{" in outside or self._graph.publishers(outside):
            return ""
        for each in self._graph.subscribers(outside):
            if each.type == topic.type:
                why = f"nothing takes {name}, and {each.node} waits on {outside}"
                return f"{why}; set robot_namespace, or remap it"
        return ""


def _serves(offered: str, asked: str) -> bool:
    return QOS.index(offered) >= QOS.index(asked)


def _advice_on_silence(topic: Topic, publisher: Endpoint) -> str:
    if publisher.qos == LATCHED != topic.qos:
        return "if it is sent only once, write 'qos: latched'"
    lost = ", and that net.core.rmem_max has room for its messages" * (topic.qos == SENSOR)
    return f"see that it sends any{lost}"
