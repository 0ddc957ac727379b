"""What a guest subscribes to and publishes, and whether that is what the problem file says."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from roboalloc_ros.errors import FleetError
from roboalloc_ros.nodes.hosting.guest import OWN_NAME, Guest

_EVERY_NODES = ("/rosout", "/parameter_events", "/clock", "/bond")


class Endpoints:
    """The guest's side of the ROS graph."""

    def __init__(self, guest: Guest) -> None:
        self._guest = guest

    def readers(self, topic: str) -> list[Any]:
        return _theirs(self._guest.node.get_subscriptions_info_by_topic(topic))

    def writers(self, topic: str) -> list[Any]:
        return _theirs(self._guest.node.get_publishers_info_by_topic(topic))

    def subscribed(self) -> dict[str, Any]:
        return {topic: found[0] for topic in self._topics() if (found := self.readers(topic))}

    def published(self) -> dict[str, Any]:
        return {topic: found[0] for topic in self._topics() if (found := self.writers(topic))}

    def nodes_at(self, found: Iterable[Any]) -> list[str]:
        """The nodes with these endpoints, as far as they can be knocked at."""
        names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in found}
        return sorted(names.intersection(self._guest.offering("get_parameter_types")))

    def check_type(self, topic: str, found: list[Any], verb: str, wanted: str) -> None:
        kinds = [each.topic_type for each in found]
        if kinds and wanted not in kinds:
            raise FleetError(
                f"its node {verb} {kinds[0]} on {topic}, not {wanted}; mend the type or the topic"
            )

    def never_subscribes(self, topic: str) -> FleetError:
        return self._guest.process.fault(
            f"its node never subscribes to {topic}; it takes {_listing(self.subscribed())}. Mend "
            "'feed', or give a node that starts later a longer 'timeout'"
        )

    def offered(self) -> str:
        return _listing(self.published())

    def missing_result(self, topic: str) -> str:
        return f"its node has no publisher on {topic}; it publishes {self.offered()}. Mend 'result'"

    def _topics(self) -> list[str]:
        names = (name for name, _ in self._guest.node.get_topic_names_and_types())
        return sorted(
            name
            for name in names
            if name not in _EVERY_NODES
            and "/_" not in name
            and not name.endswith("/transition_event")
        )


def _theirs(found: list[Any]) -> list[Any]:
    return [each for each in found if each.node_name != OWN_NAME]


def _listing(found: dict[str, Any]) -> str:
    return ", ".join(f"{topic} ({each.topic_type})" for topic, each in found.items()) or "nothing"
