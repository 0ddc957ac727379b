"""Start a node by itself, in a domain of its own, and see what it takes and offers."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from roboalloc_ros.errors import PayloadError
from roboalloc_ros.fleet.hosting.offers import Offer, Survey
from roboalloc_ros.fleet.wire import ros_data
from roboalloc_ros.model.parts import SENSOR
from roboalloc_ros.nodes.base import qos
from roboalloc_ros.nodes.hosting.endpoints import Endpoints
from roboalloc_ros.nodes.hosting.guest import Guest
from roboalloc_ros.nodes.hosting.lifecycle import Lifecycle

_STEADY_SECONDS = 2.0
_TIMED_MESSAGES = 2  # one may only be a greeting
_STANDARD_PACKAGES = (
    "rcl_interfaces/",
    "lifecycle_msgs/",
    "type_description_interfaces/",
    "composition_interfaces/",
)


def survey(command: Sequence[str]) -> Survey:
    with contextlib.closing(Guest()) as guest:
        guest.start(command, {}, echo=False)
        return _Surveyor(guest).once_steady()


class _Surveyor:
    """Looks again and again, until the node has been idle and unchanged for a while."""

    def __init__(self, guest: Guest) -> None:
        self._guest = guest
        self._endpoints = Endpoints(guest)
        self._lifecycle = Lifecycle(guest)
        self._listened_to: set[str] = set()
        self._heard: Counter[str] = Counter()
        self._latest = Survey()

    def once_steady(self) -> Survey:
        while self._guest.wait_until(self._has_changed, self._patience_seconds()):
            pass
        return self._latest

    def _patience_seconds(self) -> float:
        found = self._latest
        has_work = found.actions or found.services or (found.subscribed and found.published)
        return _STEADY_SECONDS if has_work else self._guest.idle_seconds

    def _has_changed(self) -> bool:
        self._lifecycle.activate_new()
        before, node = self._latest, self._guest.node
        services = (Offer(name, kinds[0]) for name, kinds in node.get_service_names_and_types())
        self._latest = Survey(
            _offers(self._endpoints.subscribed()),
            tuple(map(self._as_heard, _offers(self._endpoints.published()))),
            tuple(
                s
                for s in services
                if "/_" not in s.name and not s.type.startswith(_STANDARD_PACKAGES)
            ),
            tuple(Offer(name, kinds[0]) for name, kinds in self._guest.actions()),
        )
        for offer in self._latest.published:
            self._listen(offer)
        return self._latest != before

    def _as_heard(self, offer: Offer) -> Offer:
        return offer._replace(comes_unfed=self._heard[offer.name] >= _TIMED_MESSAGES)

    def _listen(self, offer: Offer) -> None:
        """Some nodes subscribe only while somebody listens to their results."""
        if offer.name not in self._listened_to:
            self._listened_to.add(offer.name)
            with contextlib.suppress(PayloadError):
                kind, profile = ros_data.interface(offer.type), qos.USER_TOPICS[SENSOR]
                self._guest.node.create_subscription(
                    kind, offer.name, lambda _: self._heard.update([offer.name]), profile, raw=True
                )


def _offers(endpoints: dict[str, Any]) -> tuple[Offer, ...]:
    return tuple(
        Offer(n, each.topic_type, qos.word_for(each.qos_profile)) for n, each in endpoints.items()
    )
